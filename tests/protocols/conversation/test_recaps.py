"""Matches on simulated time, over lines that lose and spoil things, replayed from the start and from the middle.

ROLLGAMMON_TEST_SEEDS sets the number of seeds for each protocol.
"""

import os
from collections import defaultdict

import pytest

from protocols.conversation.lines import RECAP
from protocols.conversation.replay import replay
from protocols.conversation.values import Start
from tests.bot.faults.simulation import BgammonModel, FibsModel
from tests.bot.faults.test_progress import Moody, attending, reach, simulate
from tests.protocols.conversation.support import Notebook

SEEDS = range(int(os.environ.get("ROLLGAMMON_TEST_SEEDS", "3")))
FAULT_RATES = (0, 0.01, 0.05)


def record(protocol, seed, folder):
    notebooks = defaultdict(lambda: Notebook(part_bytes=12_000))

    async def scenario():
        if protocol == "fibs":
            model, password, settings = FibsModel(seed, FAULT_RATES[seed % 3], terse=seed % 2), "sesame", {}
            idle = {"idle_invitations": {"after_seconds": 200, "length": 3, "opponents": ["alice", "bob"]}}
            sessions = [model.session(folder, Moody(model.chance), name, **idle) for name in ("alice", "bob")]
        else:
            model, password, settings = BgammonModel(seed, FAULT_RATES[seed % 3]), None, {"match_length": 3}
            sessions = [model.session(folder, Moody(model.chance), "alpha")]
        client = model.client
        model.client = lambda name, state, now: notebooks[name].recorder(
            client(name, state, now), now, protocol, name, password, state, **settings
        )
        async with attending(*sessions):
            await reach(model, lambda: model.finished >= 2)

    simulate(scenario, seed)
    return [notebook.entries for notebook in notebooks.values()]


def differences(entries):
    return [(step.entry.line, one) for step in replay(entries) for one in step.findings if one.startswith("acts")]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("protocol", ["fibs", "bgammon"])
def test_a_client_acts_as_recorded_from_every_start(protocol, seed, tmp_path):
    cuts = 0
    for entries in record(protocol, seed, tmp_path):
        assert differences(entries) == []
        for index, entry in enumerate(entries):
            if entry.mark == RECAP and Start.model_validate_json(entry.text).is_exact:
                cuts += 1
                assert differences(entries[index : index + 200]) == [], entry.text
    assert cuts
