"""Faults of the real thinker, and of a real scheduler and its workers, in a match."""

from dataclasses import replace

import pytest

from bot.cluster.security import one_time_files
from bot.config.thinking import ClusterSettings, EngineSettings
from bot.lab import loopback
from bot.thinker.opening import open_thinker
from bot.thinker.player import LoadedPlayer
from tests.bot.fakes import FakeThinker, until
from tests.bot.faults.scene import match_under_way
from tests.bot.thinker.support import CLOSE_PLAY

# The contest drops nothing for being close, so that decisions do reach the workers; and it is short.
BRIEF = EngineSettings(max_trials=36, look_ahead=False, indifference=0, depth=1, luck=False)


def broken(*_):
    raise FloatingPointError("the net is broken")


@pytest.mark.parametrize("where", ["ranking", "rollouts"])
async def test_the_evaluator_raises(tmp_path, monkeypatch, caplog, where):
    async with open_thinker(ClusterSettings(workers=0), BRIEF, runner=broken) as thinker:
        if where == "ranking":
            monkeypatch.setattr(LoadedPlayer, "play_search", broken)
        async with match_under_way(tmp_path, thinker):
            pass
    assert "the net is broken" in caplog.text


class Rehearsing(FakeThinker):
    """For each play the real thinker rolls out one close decision, so the match does not depend on the nets."""

    def __init__(self, real):
        super().__init__()
        self.real = real
        self.opponent = None
        """Is held at each of our plays, so that the match goes no further than it is asked to."""

    async def choose_play(self, situation, budget, progress=None):
        if self.opponent:
            self.opponent.gate.clear()
        thought = await self.real.choose_play(CLOSE_PLAY, budget)
        verdict = (await super().choose_play(situation, budget)).verdict
        return replace(thought, verdict=replace(verdict, trials=thought.verdict.trials))


async def test_workers_hang_and_die_and_the_scheduler_dies_and_returns(tmp_path):
    async def play_until(condition):
        while not condition():
            seen = len(scene.decisions)
            scene.bob_thinker.gate.set()
            await until(lambda: condition() or len(scene.decisions) > seen)  # noqa: B023

    async def play_until_rolled_out(in_process):
        def is_wanted(decision):
            has_trials = decision.question == "move" and decision.verdict and decision.verdict.trials > 0
            return has_trials and (decision.fallback is not None) == in_process

        seen = len(scene.decisions)
        await play_until(lambda: any(map(is_wanted, scene.decisions[seen:])))

    async def in_mid_decision(*workers):
        """Returns one that is frozen with a batch in its hands. A small decision need not reach them all."""

        def busy():
            pids = {ready.pid for ready in thinker.pool.ready if ready.assignments}
            return [worker for worker in workers if worker.process.pid in pids]

        await until(lambda: not busy())
        for worker in workers:
            worker.freeze()
        await play_until(busy)
        return busy()[0]

    cluster = loopback.cluster_settings(one_time_files(tmp_path))
    async with (
        loopback.scheduler(tmp_path, cluster) as scheduler,
        loopback.worker(tmp_path, 1, cluster) as one,
        loopback.worker(tmp_path, 2, cluster) as other,
        open_thinker(cluster, BRIEF) as thinker,
    ):
        await until(lambda: thinker.status().workers == 2, 180)
        alice = Rehearsing(thinker)
        async with match_under_way(tmp_path, alice, length=3, clock="delay_seconds=3,reserve_seconds=600") as scene:
            alice.opponent = scene.bob_thinker
            first = await in_mid_decision(one, other)
            second = other if first is one else one
            second.thaw()
            await play_until(lambda: first.process.pid not in thinker.worker_pids())
            await until(lambda: thinker.worker_pids() == [second.process.pid])
            await play_until_rolled_out(in_process=False)
            first.kill()

            scheduler.kill()
            await play_until_rolled_out(in_process=True)
            await until(lambda: "cannot be reached" in (thinker.status().problem or ""))  # its client has closed
            await scheduler.start()
            await until(lambda: thinker.status().workers == 1)
            await play_until_rolled_out(in_process=False)

            (await in_mid_decision(second)).kill()
            await play_until_rolled_out(in_process=True)
            alice.opponent = None
            scene.bob_thinker.gate.set()
            await until(lambda: not scene.alice.status().tables)
            await until(lambda: not thinker.pool.session._client.futures)
