"""Faults of the real thinker, and of a real scheduler and its workers, in a match."""

import pytest

from bot.soak import services
from bot.thinker.opening import open_thinker
from bot.thinker.player import Player
from bot.thinker.settings import ClusterSettings, EngineSettings
from tests.bot.fakes import until
from tests.bot.faults.scene import match_under_way

# The race drops nothing for being close, so that decisions do reach the workers; and it is short.
BRIEF = EngineSettings(max_trials=36, look_ahead=False, indifference=0, depth=1, luck=False)


def broken(*_):
    raise FloatingPointError("the net is broken")


@pytest.mark.parametrize("where", ["ranking", "rollouts"])
async def test_the_evaluator_raises(tmp_path, monkeypatch, caplog, where):
    async with open_thinker(ClusterSettings(workers=0), BRIEF, runner=broken) as thinker:
        if where == "ranking":
            monkeypatch.setattr(Player, "play_search", broken)
        async with match_under_way(tmp_path, thinker):
            pass
    assert "the net is broken" in caplog.text


async def test_workers_hang_and_die_and_the_scheduler_dies_and_returns(tmp_path):
    async def play_until(is_wanted):
        """The match stands still again afterwards."""
        seen = len(scene.decisions)
        scene.bob_thinker.gate.set()
        await until(lambda: any(map(is_wanted, scene.decisions[seen:])))
        scene.bob_thinker.gate.clear()

    def is_on_cluster(decision):
        return decision.verdict.trials > 0 and decision.fallback is None

    def is_in_process(decision):
        return decision.verdict.trials > 0 and decision.fallback is not None

    def has_work(worker):
        return any(member.flights for member in thinker.pool.ready if member.pid == worker.process.pid)

    async def in_mid_decision(worker):
        """Leaves the worker frozen with a batch in its hands."""
        worker.freeze()
        scene.bob_thinker.gate.set()
        await until(lambda: has_work(worker))

    async with (
        services.scheduler(tmp_path) as scheduler,
        services.worker(tmp_path, 1, scheduler) as first,
        services.worker(tmp_path, 2, scheduler) as second,
        open_thinker(ClusterSettings(scheduler=f"127.0.0.1:{scheduler.port}"), BRIEF) as thinker,
    ):
        await until(lambda: thinker.status().workers == 2, 180)
        async with match_under_way(tmp_path, thinker, length=3, clock="delay_seconds=3,reserve_seconds=600") as scene:
            await in_mid_decision(first)
            await play_until(lambda _: thinker.status().workers <= 1)
            await play_until(is_on_cluster)
            first.kill()

            scheduler.kill()
            await play_until(is_in_process)
            await until(lambda: "cannot be reached" in (thinker.status().problem or ""))  # its client has closed
            await scheduler.start()
            await until(lambda: thinker.status().workers == 1)
            await play_until(is_on_cluster)

            await in_mid_decision(second)
            second.kill()
            await play_until(is_in_process)
            scene.bob_thinker.gate.set()
            await until(lambda: not scene.alice.status().tables)
            await until(lambda: not thinker.pool.session._client.futures)
