"""A contestant is a base player, alone or with rollouts, that makes cubeless money plays on one core."""

import time
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from bot.lab.bench.cases import Choice, play_choice
from engine.evaluate.met import shipped_met
from engine.rules.ids import gnubg_id
from engine.rules.stakes import Situation
from engine.search.player import player_for
from engine.search.plays import PlaySearch
from engine.search.policy import BASES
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
