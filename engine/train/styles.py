"""Games between players of every quality and style, who reach positions that good self-play never does."""

import math
from dataclasses import dataclass

import numpy as np

from engine.evaluate.forward import evaluate
from engine.evaluate.inputs import Floats
from engine.evaluate.layers import net_at
from engine.evaluate.outcomes import POINTS_WON, is_over
from engine.jit import kernel
from engine.memory import Address, address, bytes_at, floats_at
from engine.rules.boards import Boards, to_boards
from engine.rules.movegen import BOARD_BYTES, THEIRS, generate
from engine.rules.position import BAR, CHECKERS, OPENING, Position
from engine.search.choosing import prepare
from engine.search.player import HIGH_DIE, LOW_DIE, ROLL_OF_THROW, CompiledPlayer, draw, player_at, uniform
from engine.simd import F32x8, I8x64, load, store, total

LONGEST_GAME = 400

_POINT, _COUNT = np.mgrid[: BAR + 2, : CHECKERS + 1]
"""The indices of a *taste*, which is a table of the equity that a player imagines for each number of checkers on each
of its points. Its last row is for the opponent's checkers on the bar.
"""
_ON_BOARD = (_POINT > 0) & (_POINT < BAR)
_BLOTS, _MADE = _ON_BOARD & (_COUNT == 1), _ON_BOARD & (_COUNT > 1)
_BACK = _COUNT * ((_POINT > 18) & (_POINT <= BAR))
_TASTES = {
    "plain": 0.0 * _COUNT,
    "reckless": 0.15 * _BLOTS + 0.3 * _BACK,
    "back game": 0.1 * _BLOTS * (_POINT < 19) + 0.15 * _BACK + 0.3 * _MADE * (_POINT > 19),
    "timid": -0.2 * _BLOTS,
    "hitter": 0.4 * _COUNT * (_POINT > BAR),
    "runner": -0.2 * _BACK,
    "outside primer": 0.25 * _MADE * ((_POINT > 6) & (_POINT < 17)),
    "burier": 0.1 * _COUNT * (_ON_BOARD & (_POINT < 4)),
}
_TASTE_SHARES = np.array([6, 3, 3, 2, 2, 1, 1, 1]) / 19
_NOISES = (0.0, 0.01, 0.02, 0.04, 0.08, 0.2)
_QUIRKS = (0.0, 0.02, 0.08)
_TASTE_FLOATS = _COUNT.size


@dataclass(frozen=True)
class Style:
    """The way in which a player departs from the net's choices: by a taste for some formations, and by noise."""

    taste: Floats
    noise: float
    """The size of the random equity that is added to each play."""
    turns: int
    """The player drops its taste after this many of its own turns, as a back-game player does once the back game is
    there.
    """


SOUND = Style(np.zeros(_COUNT.shape, np.float32), 0.0, 0)


def random_style(rng: np.random.Generator) -> Style:
    """Draw a style: one of the named tastes, mild or strong, with random quirks about each point."""
    named = list(_TASTES.values())[rng.choice(len(_TASTES), p=_TASTE_SHARES)]
    quirks = rng.normal(0, _QUIRKS[rng.integers(len(_QUIRKS))], (2, len(_POINT), 1))
    taste = named * rng.uniform(0.2, 1.2) + quirks[0] * _BLOTS + quirks[1] * _MADE
    return Style(taste.astype(np.float32), _NOISES[rng.integers(len(_NOISES))], int(rng.integers(3, 25)))


def styled_game(player: CompiledPlayer, styles: tuple[Style, Style], seed: int, start: Position = OPENING) -> Boards:
    """Play a game between two styles, and return the board before each roll.

    The first style begins. Both use the player's fast net, if it has one.
    """
    boards = np.empty((LONGEST_GAME + 1, BOARD_BYTES), np.int8)
    boards[0] = to_boards([start])
    tastes = np.array([style.taste for style in styles])
    noises, turns = (styles[0].noise, styles[1].noise), (styles[0].turns, styles[1].turns)
    return boards[: _play(player.address, seed, address(tastes), noises, turns, address(boards))]


@kernel
def _play(
    player_address: Address,
    seed: int,
    tastes: Address,
    noises: tuple[float, float],
    turns: tuple[int, int],
    boards: Address,
) -> int:
    player = player_at(player_address)
    player.seed = seed
    for turn in range(LONGEST_GAME):
        board, side, roll = boards + BOARD_BYTES * turn, turn & 1, ROLL_OF_THROW[draw(player, 36)]
        if is_over(board):
            return turn
        prepare(player, board)
        taste, best = floats_at(tastes + 4 * _TASTE_FLOATS * side), -math.inf
        for index in range(generate(board, HIGH_DIE[roll], LOW_DIE[roll], player.boards, player.steps)):
            result = player.boards + BOARD_BYTES * index
            evaluate(net_at(player.fast or player.strong), result, player.spare)
            score = -total(load(F32x8, player.spare) * load(F32x8, POINTS_WON.ctypes.data))
            score -= noises[side] * math.log(-math.log(uniform(player)))
            if turn // 2 < turns[side]:
                for point in range(1, BAR + 2):
                    score += taste[(CHECKERS + 1) * point + bytes_at(result)[THEIRS + point if point <= BAR else BAR]]
            if score > best:
                best = score
                store(board + BOARD_BYTES, load(I8x64, result))
    return LONGEST_GAME
