"""Plays cubeless games against the 80-unit net, and measures the luck of the dice."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bot.lab.bench.paper.contestant import Contestant
from engine.rules.position import OPENING, ROLLS
from engine.rules.referee import fair_dice
from engine.rules.stakes import Situation
from engine.search.choosing import equity_by_roll
from engine.search.player import ROLL_CHANCE
from engine.search.policy import shipped_policy

OPPONENT = Contestant("hidden-80")

_OPENING_CHANCE = np.array([(high != low) / 15 for high, low in ROLLS])


class GameOutcome(NamedTuple):
    """The contestant's result in one game, or its mean over a pair of games."""

    points: float
    luck: float
    cpu_seconds: float
    """The mean CPU time for one of the contestant's moves."""


def play_pairs(contestant: Contestant, seeds: Sequence[int]) -> list[GameOutcome]:
    """Plays a pair of games for each seed. The two have the same dice, with the seats swapped."""
    pairs = ([play_game(contestant, seed, starts) for starts in (True, False)] for seed in seeds)
    return [GameOutcome(*np.mean(pair, axis=0).tolist()) for pair in pairs]


def play_game(contestant: Contestant, seed: int, starts: bool) -> GameOutcome:
    """Plays one game. The strong net only measures luck, which has a mean of zero whichever net measures it."""
    throw, judge = fair_dice(f"paper {seed}"), shipped_policy()
    position, is_mine, chances = OPENING, starts, _OPENING_CHANCE
    luck, turn = 0.0, 0
    seconds: list[float] = []
    while not position.is_over:
        high, low = sorted(throw(), reverse=True)
        roll = ROLLS.index((high, low))
        if not chances[roll]:  # a game does not open with a double
            continue
        equities = equity_by_roll(judge, position)
        luck += float(equities[roll] - equities @ chances) * (1 if is_mine else -1)
        began = time.thread_time()
        verdict = (contestant if is_mine else OPPONENT).choose(Situation(position, dice=(high, low)), seed << 16 | turn)
        seconds += [time.thread_time() - began] * is_mine
        position, is_mine, chances, turn = verdict.best.play.result.flipped(), not is_mine, ROLL_CHANCE, turn + 1
    return GameOutcome(position.loss_multiple * (-1 if is_mine else 1), luck, float(np.mean(seconds)))
