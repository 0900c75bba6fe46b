"""Makes labelled positions for training by self-play, and keeps the newest of them in a replay buffer."""

import random
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.auxiliary import AUXILIARY_SIZE
from engine.evaluate.inputs import Floats
from engine.evaluate.outcomes import POINTS_WON
from engine.memory import address, aligned
from engine.rules.boards import Boards, to_boards
from engine.rules.movegen import BOARD_BYTES
from engine.rules.position import OPENING
from engine.search.player import CompiledPlayer
from engine.search.policy import Policy
from engine.train import selfplay
from engine.train.cube_labels import cube_states
from engine.train.recipe import Stage
from engine.train.starts import rare_position
from engine.train.styles import random_style, styled_game

_METHODS = {
    "td": selfplay.TD,
    "backup": selfplay.BACKUP,
    "rollout-each": selfplay.ROLLOUT_EACH,
    "rollout-best": selfplay.ROLLOUT_BEST,
    "distil": selfplay.DISTIL,
}
_STYLED_TURNS = 60
"""A starting position for self-play is taken from at most this many turns into a game between players with random
styles. Most are far earlier, since the game that follows will reach the ending anyway.
"""


@dataclass(frozen=True)
class Labels:
    """Boards with their training targets. Rows 0 and 1 are a pair, such as two plays of one roll, and so on."""

    boards: Boards
    chances: Floats
    cube: NDArray[np.float16]
    """For each row, the targets for its auxiliary outputs, and their weights."""


class Starts:
    """Chooses the position from which each game of self-play begins."""

    def __init__(self, player: CompiledPlayer, stage: Stage, seed: int) -> None:
        self._player, self._stage = player, stage
        self._random, self._rng = random.Random(seed), np.random.default_rng(seed)
        self._missed: list[tuple[float, Boards]] = []

    def next(self) -> Boards:
        stage, draw = self._stage, self._random.random()
        if (draw := draw - stage.rare_starts) < 0:
            return to_boards([rare_position(self._random)])
        if (draw := draw - stage.styled_starts) < 0:
            styles = random_style(self._rng), random_style(self._rng)
            game = styled_game(self._player, styles, self._random.getrandbits(62))
            turn = int(min(len(game), _STYLED_TURNS) * self._random.triangular(0, 0.9, 0.2))
            return game[turn : turn + 1]
        if draw < stage.hard_starts and self._missed:
            [index] = self._random.choices(range(len(self._missed)), [square for square, _ in self._missed])
            return self._missed.pop(index)[1]
        return to_boards([OPENING])

    def note(self, game: NDArray[np.void]) -> None:
        """Remember the position of this game whose label was furthest from the net's value, as a possible later start.

        That happens where the corrections that one roll of look-ahead makes to the net's values are large, or keep one
        sign for the rest of the game.
        """
        if self._stage.hard_starts and len(game):
            squares = ((game["chances"] - game["value"])[::2] @ POINTS_WON) ** 2
            self._missed.append((float(squares.max()) + 1e-9, game["board"][2 * squares.argmax()][None].copy()))


def make_labels(policy: Policy, stage: Stage, seed: int, count: int) -> Labels:
    """Label positions by self-play. There are at least `count` of them, since games are played to their end."""
    player, cubes = CompiledPlayer(policy), cube_states()
    long_trace = stage.trace if stage.long_trace is None else stage.long_trace
    how = _METHODS[stage.method], stage.trace, long_trace, stage.trials, stage.depth
    plan = np.array([(*how, address(cubes), len(cubes) * policy.strong.has_auxiliary)], selfplay.PLAN)
    starts, seeds = Starts(player, stage, seed), random.Random(f"games {seed}")
    rows, made = aligned(count + selfplay.MOST_ROWS + 1, selfplay.ROW), 0
    while made <= count:
        start, free = starts.next(), rows[made:]
        added = selfplay.label_game(player.address, address(plan), address(start), seeds.getrandbits(62), address(free))
        starts.note(free[:added])
        made += added
    rows = rows[: made & ~1]
    return Labels(rows["board"].copy(), rows["chances"][:, :6].copy(), rows["cube"].astype(np.float16))


class ReplayBuffer:
    """A ring of the newest labels, from which training batches are drawn."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._boards = np.zeros((size, BOARD_BYTES), np.int8)
        self._chances = np.zeros((size, 6), np.float32)
        self._cube = np.zeros((size, 2, AUXILIARY_SIZE), np.float16)
        self._added = 0

    def __len__(self) -> int:
        return min(self._added, self.size)

    def add(self, labels: Labels) -> None:
        places = (self._added + np.arange(min(len(labels.boards), self.size))) % self.size
        for kept, new in ((self._boards, labels.boards), (self._chances, labels.chances), (self._cube, labels.cube)):
            kept[places] = new[-self.size :]
        self._added += len(places)

    def oldest_first(self) -> Labels:
        return self._rows(np.arange(self._added - len(self), self._added) % self.size)

    def batch(self, rows: int, rng: np.random.Generator) -> Labels:
        """Draw this many rows at random, keeping pairs together."""
        firsts = 2 * rng.integers(0, len(self) // 2, rows // 2)
        return self._rows((self._added - len(self) + firsts[:, None] + [0, 1]).ravel() % self.size)

    def _rows(self, places: NDArray[Any]) -> Labels:
        return Labels(self._boards.take(places, 0), self._chances.take(places, 0), self._cube.take(places, 0))
