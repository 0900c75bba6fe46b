"""Compiles the search before it is needed against a clock."""

from engine.evaluate.met import shipped_met
from engine.jit import mark_compiled
from engine.rules.position import OPENING, Position
from engine.rules.stakes import Situation, Stakes
from engine.search.plays import PlaySearch
from engine.search.policy import shipped_policy
from engine.search.resign import certain_loss
from engine.search.settings import SearchSettings


def warm_up() -> None:
    """Compile every kernel that a search calls, or load it from the cache."""
    policy, situation = shipped_policy(), Situation(OPENING, dice=(2, 1))
    one_trial = SearchSettings(rolled_out_plays=2, max_trials=1, depth=4)
    PlaySearch(policy, situation, one_trial, shipped_met(), seed=0, seconds=0.01).finish()
    ending = Situation(Position.of({6: 2, 3: 1}, {5: 2}), Stakes(7), dice=(2, 1))
    PlaySearch(policy, ending, SearchSettings(), shipped_met(), seed=0, seconds=0.01).finish()
    certain_loss(situation)
    mark_compiled()
