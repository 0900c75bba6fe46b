"""Runs and counts the engine's inner loops on positions from self-play, for `bench speed`."""

import random
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numba
import numpy as np

from bot.lab.bench.peers import TimedCount
from bot.thinker.player import LoadedPlayer
from engine.evaluate.net import Net
from engine.evaluate.payoffs import payoffs_for
from engine.memory import Address, address, aligned
from engine.rules.boards import results_of, to_boards
from engine.rules.movegen import BOARD_BYTES, MAX_PLAYS, STEP_LIST_BYTES, generate
from engine.rules.position import OPENING, ROLLS, Position
from engine.rules.stakes import Situation, Stakes
from engine.search.lookahead import LOOK_AHEAD_ROLLS, Nodes, judge, look_ahead, play_nodes
from engine.search.player import player_for
from engine.search.policy import Policy
from engine.search.trials import Batch, run_batch

PLAIN_DEPTH = 10
ADJUSTED_DEPTH = 5
TRIALS = 36

_MOST_PIPS_IN_A_ROLL = 24

Step = Callable[[], int]
"""A function that does a little work, and returns how many units it did."""


def self_play(player: LoadedPlayer, seed: int) -> Iterator[Situation]:
    """Yields, without end, the turns with contact from games that the net plays against itself."""
    dice, position = random.Random(seed), OPENING
    while True:
        situation = Situation(position, dice=(dice.randint(1, 6), dice.randint(1, 6)))
        yield situation
        position = player.play_search(situation, 0.0).verdict().best.play.result.flipped()
        if position.is_over or not position.has_contact:
            position = OPENING


def outlasts_a_rollout(position: Position) -> bool:
    """Whether no game from here can end within PLAIN_DEPTH rolls.

    Each plain trial then has exactly that many decisions, so they can be counted even for another engine.
    """
    return min(position.pips) > _MOST_PIPS_IN_A_ROLL * PLAIN_DEPTH // 2


def timed(step: Step, cpu_seconds: float) -> TimedCount:
    done, began = 0, time.thread_time()
    while True:
        done += step()
        if (spent := time.thread_time() - began) > cpu_seconds:
            return TimedCount(done, spent)


class Workloads:
    """Builds the steps that are timed. All of them are cubeless money play."""

    def __init__(self, player: LoadedPlayer) -> None:
        self._policy = player.policy
        self._payoffs = payoffs_for(Situation(OPENING), player.met, cubeless=True)

    def evaluations(self, net: Net, positions: Sequence[Position]) -> Step:
        """Returns a step that has the net evaluate every play of all 21 rolls, without the bear-off table.

        It uses the compiled code with which a trial measures the luck of a roll.
        """
        policy = Policy(net, uses_bearoff_table=False)
        nodes = self._nodes(policy, positions)
        plays = sum(len(results_of(position, roll)[0]) for position in positions for roll in ROLLS)

        def step() -> int:
            self._look_ahead(policy, nodes, rolls=1)
            return plays

        return step

    def move_generation(self, positions: Sequence[Position]) -> Step:
        """Generates all the plays of every roll, and counts the rolls."""
        boards = to_boards(positions)
        results, steps = aligned(MAX_PLAYS * BOARD_BYTES, np.int8), aligned(STEP_LIST_BYTES, np.int8)

        def step() -> int:
            _generate_for_all_rolls(address(boards), len(boards), address(results), address(steps))
            return len(boards) * len(ROLLS)

        return step

    def decisions(self, net: Net, starts: Sequence[Position]) -> Step:
        policy = Policy(net)
        run = self._trials(policy, self._nodes(policy, starts), PLAIN_DEPTH, luck=False)

        def step() -> int:
            player = player_for(policy)
            before = player.decisions
            run()
            return player.decisions - before

        return step

    def adjusted_trials(self, starts: Sequence[Position]) -> Step:
        """Runs luck-adjusted trials as a search does: with both nets, after look-ahead over the first rolls."""
        nodes = self._nodes(self._policy, starts)
        self._look_ahead(self._policy, nodes, LOOK_AHEAD_ROLLS)
        return self._trials(self._policy, nodes, ADJUSTED_DEPTH, luck=True)

    def _nodes(self, policy: Policy, positions: Sequence[Position]) -> Nodes:
        nodes = play_nodes(to_boards(positions), Stakes())
        judge(policy, self._payoffs, nodes)
        return nodes

    def _look_ahead(self, policy: Policy, nodes: Nodes, rolls: int) -> None:
        for index in range(len(nodes)):
            look_ahead(policy, self._payoffs, nodes, index, rolls)

    def _trials(self, policy: Policy, nodes: Nodes, depth: int, luck: bool) -> Step:
        candidates, seeds = tuple(range(len(nodes))), random.Random(0)
        batch = Batch(0, candidates, nodes.tobytes(), self._payoffs.tobytes(), 0, range(TRIALS), depth, luck)
        return lambda: run_batch(policy, replace(batch, seed=seeds.getrandbits(62)), float("inf")).trials


# This loop is compiled because a call from Python takes as long as the move generator itself. It is not cached, since
# the engine's cache watches only the engine's own files.
@numba.njit  # type: ignore[untyped-decorator]
def _generate_for_all_rolls(boards: Address, count: int, results: Address, steps: Address) -> None:
    for board in range(boards, boards + BOARD_BYTES * count, BOARD_BYTES):
        for high in range(1, 7):
            for low in range(1, high + 1):
                generate(board, high, low, results, steps)
