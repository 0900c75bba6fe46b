"""Compiles the search before it is needed against a clock."""

from engine.evaluate.met import shipped_met
from engine.jit import mark_compiled
from engine.rules.position import OPENING, Position
from engine.rules.stakes import Situation, Stakes
from engine.search.plays import PlaySearch
from engine.search.policy import shipped_policy
from engine.search.resign import certain_loss
from engine.search.rollout import run_batch
from engine.search.settings import SearchSettings


def warm_up() -> None:
    """Compile every kernel that a search calls, or load it from the cache."""
    policy, situation = shipped_policy(), Situation(OPENING, dice=(2, 1))
    search = PlaySearch(policy, situation, SearchSettings(confidence=0.9999), shipped_met(), seed=0, seconds=0.01)
    if batch := search.next_batch(0.001):
        run_batch(policy, batch, 0.001)
    PlaySearch(policy, situation, SearchSettings(depth=1), shipped_met(), seed=0, seconds=0.01).finish()
    ending = Situation(Position.of({6: 2, 3: 1}, {5: 2}), Stakes(7), dice=(2, 1))
    PlaySearch(policy, ending, SearchSettings(), shipped_met(), seed=0, seconds=0.01).finish()
    certain_loss(situation)
    mark_compiled()
