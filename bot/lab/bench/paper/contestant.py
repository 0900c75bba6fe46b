"""The contestants of Tesauro and Galperin's experiments: base players, alone or with rollouts, each on one core.

They make cubeless money plays in graded positions, and play games against the 80-unit net with the luck measured.
"""

import time
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bot.lab.bench.cases import Choice, play_choice
from engine.evaluate.met import shipped_met
from engine.rules.ids import gnubg_id
from engine.rules.position import OPENING, ROLLS
from engine.rules.referee import fair_dice
from engine.rules.stakes import Situation
from engine.search.choosing import equity_by_roll
from engine.search.player import ROLL_CHANCE, player_for
from engine.search.plays import PlaySearch
from engine.search.policy import BASES, shipped_policy
from engine.search.settings import PRUNING, SearchSettings
from engine.search.verdicts import PlayVerdict

NO_PRUNING = "none"


class ContestantPlay(NamedTuple):
    choice: Choice
    trials: int
    cpu_seconds: float
    base_decisions: int


@dataclass(frozen=True, slots=True)
class Contestant:
    player: str
    cpu_seconds: float = 0.0
    """The most CPU time for a move. With 0, the base player chooses alone."""
    pruning: str | None = None
    """The name of a pruning scheme, or None for the player's own."""
    max_trials: int | None = None

    @property
    def settings(self) -> SearchSettings:
        named = PRUNING.get(self.pruning or "", {})
        usual = replace(BASES[self.player].settings, **named)
        return replace(usual, cubeless=True, max_trials=self.max_trials, prunes=self.pruning != NO_PRUNING)

    @property
    def identity(self) -> str:
        """A text that changes whenever the net or a setting does, so that old results are not reused."""
        base = BASES[self.player]
        return f"{self} {self.settings} {base.noise} {base.error_scale} {base.policy().strong.digest}"

    def choose(self, situation: Situation, seed: int) -> PlayVerdict:
        policy, began = BASES[self.player].policy(), time.thread_time()
        search = PlaySearch(policy, situation, self.settings, shipped_met(), seed, self.cpu_seconds)
        return search.finish(self.cpu_seconds - (time.thread_time() - began))


def decide(contestant: Contestant, situations: Sequence[Situation]) -> list[ContestantPlay]:
    """Makes a play in each situation. All contestants get the same dice for the trials of one situation."""
    player, decided = player_for(BASES[contestant.player].policy()), []
    for situation in situations:
        began, decisions = time.thread_time(), player.decisions
        verdict = contestant.choose(situation, zlib.crc32(gnubg_id(situation).encode()))
        spent = time.thread_time() - began
        decided.append(
            ContestantPlay(play_choice(verdict.best.play.result), verdict.trials, spent, player.decisions - decisions)
        )
    return decided


OPPONENT = Contestant("hidden-80")

_OPENING_CHANCE = np.array([(high != low) / 15 for high, low in ROLLS])


class GameOutcome(NamedTuple):
    """The contestant's result in one game, or its mean over a pair of games."""

    points: float
    luck: float
    cpu_seconds: float
    """The mean CPU time for one of the contestant's moves."""


def play_pairs(contestant: Contestant, seeds: Sequence[int]) -> list[GameOutcome]:
    """Plays a pair of games for each seed. Both have the same dice, and the contestant moves first in one of them."""
    pairs = ([play_game(contestant, seed, starts) for starts in (True, False)] for seed in seeds)
    return [GameOutcome(*np.mean(pair, axis=0).tolist()) for pair in pairs]


def play_game(contestant: Contestant, seed: int, starts: bool) -> GameOutcome:
    """Plays one game between the contestant and the 80-unit net.

    The shipped net only measures the luck of the dice, which has a mean of zero whichever net measures it.
    """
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
