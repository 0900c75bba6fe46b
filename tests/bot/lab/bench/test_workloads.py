from itertools import islice

import pytest

from bot.config.thinking import EngineSettings
from bot.lab.bench.workloads import PLAIN_DEPTH, TRIALS, Workloads, outlasts_a_rollout, self_play
from bot.thinker.player import LoadedPlayer
from engine.rules.position import OPENING

OPENING_PLAYS = 447
"""Distinct plays over the 21 rolls."""


@pytest.fixture(scope="module")
def player():
    return LoadedPlayer.load(EngineSettings())


def test_self_play_gives_varied_positions_with_contact(player):
    positions = [turn.position for turn in islice(self_play(player, seed=1), 300)]
    assert all(position.has_contact for position in positions)
    assert positions.count(OPENING) > 1 and len(set(positions)) > 250


def test_evaluations_are_the_distinct_plays_of_every_roll(player):
    assert Workloads(player).evaluations(player.policy.fast, [OPENING, OPENING])() == 2 * OPENING_PLAYS


def test_the_engine_counts_as_many_decisions_as_gnubg_is_credited_with(player):
    starts = [turn.position for turn in islice(self_play(player, seed=1), 100) if outlasts_a_rollout(turn.position)]
    step = Workloads(player).decisions(player.policy.fast, starts)
    assert step() == step() == len(starts) * TRIALS * PLAIN_DEPTH > 0
