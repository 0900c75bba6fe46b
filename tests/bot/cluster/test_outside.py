"""A scheduler and workers as separate processes."""

import asyncio
import signal
from pathlib import Path

import pytest

from bot.cluster import pool, session, tasks
from bot.config.thinking import ClusterSettings, EngineSettings
from bot.lab import loopback
from bot.thinker.opening import open_thinker, warm_player
from tests.bot.cluster.support import certificate, listening
from tests.bot.thinker.support import CLOSE_PLAY, Thinking, failing_on_workers, until, within


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    warm_player(EngineSettings(), print)
    monkeypatch.chdir(Path(__file__).parents[3])
    monkeypatch.setattr(pool, "OUTSIDE_START_SECONDS", 0)
    monkeypatch.setattr(pool, "RECONNECT_SECONDS", 0.1)


def sleeping_thinker(address, tls=None, runner=None):
    return open_thinker(ClusterSettings(scheduler=address, tls=tls), EngineSettings(), runner=runner)


def problem_of(thinker):
    return thinker.status().problem or ""


async def uses_the_cluster(thinker):
    await until(lambda: thinker.status().workers)
    thinking = Thinking(thinker)
    await until(lambda: any(worker.assignments for worker in thinker.pool.ready))
    await thinking.makes_progress()
    await thinking.settle()


async def test_the_scheduler_comes_late_dies_returns_and_hangs_within_one_decision(tmp_path, monkeypatch, caplog):
    cluster = loopback.cluster_settings(None)
    address = cluster.scheduler
    async with loopback.worker(tmp_path, 1, cluster) as worker:
        async with sleeping_thinker(address) as thinker:
            thinking = Thinking(thinker)
            await thinking.makes_progress()
            async with loopback.scheduler(tmp_path, cluster):
                await uses_the_cluster(thinker)
            await until(lambda: "scheduler" in problem_of(thinker))
            await thinking.makes_progress()
            async with loopback.scheduler(tmp_path, cluster) as scheduler:
                await uses_the_cluster(thinker)
                assert thinker.worker_pids() == [worker.pid]

                with monkeypatch.context() as patch:
                    patch.setattr(session, "SILENT_SCHEDULER_SECONDS", 0.5)
                    scheduler.freeze()
                    await until(lambda: thinker.pool.session is None)
                await thinking.makes_progress()
                scheduler.thaw()
                await uses_the_cluster(thinker)

                worker.send(signal.SIGTERM)
                await until(lambda: not worker.is_running and not thinker.status().workers)
            assert "scheduler" in (await thinking.settle()).fallback
        assert worker.process.returncode == 0
    assert "Traceback" not in caplog.text


async def test_a_plain_dask_worker_joins_and_its_faults_are_named(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]))  # the worker imports this file's runner
    cluster = loopback.cluster_settings(None)
    address = cluster.scheduler
    options = "--nthreads", "2", "--no-nanny", "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"
    command = loopback.python("dask", "worker", address, "--preload", "bot.cluster.preload", *options)
    async with loopback.scheduler(tmp_path, cluster), loopback.ChildProcess(command, tmp_path / "worker.log"):
        async with sleeping_thinker(address) as thinker:
            await uses_the_cluster(thinker)
            assert thinker.status().threads == 2

        async with sleeping_thinker(address, runner=failing_on_workers) as thinker:
            await until(lambda: thinker.status().workers)
            thinking = Thinking(thinker)
            await until(lambda: "broken evaluator" in caplog.text)
            await thinking.makes_progress()
            assert (await thinking.settle()).fallback

        theirs = tasks.version()
        monkeypatch.setattr(tasks, "version", lambda: "0.0.1+old")
        async with sleeping_thinker(address) as thinker:
            await until(lambda: f"runs rollgammon {theirs}, but this is 0.0.1+old" in problem_of(thinker))
            assert thinker.status().workers == 0


@pytest.mark.parametrize(("options", "host"), [((), "127.0.0.1"), (("--host", "127.0.0.2"), "127.0.0.2")])
async def test_a_worker_listens_on_one_port_where_it_is_told_or_else_towards_the_scheduler(tmp_path, options, host):
    address = f"tcp://localhost:{loopback.free_port()}"
    cluster = ClusterSettings(scheduler=address)
    async with (
        loopback.scheduler(tmp_path, cluster),
        loopback.worker(tmp_path, 1, cluster, *options) as worker,
        sleeping_thinker(address) as thinker,
    ):
        await until(lambda: thinker.status().workers)
        [socket] = listening(worker.pid)
        assert (socket.ip, thinker.pool.ready[0].address) == (host, f"tcp://{host}:{socket.port}")


async def test_tls_admits_only_those_with_a_certificate_of_the_authority(tmp_path):
    ours, foreign = certificate(tmp_path, "ours"), certificate(tmp_path, "foreign")
    cluster = loopback.cluster_settings(ours)
    engine = EngineSettings(max_trials=4, look_ahead=False)
    async with loopback.scheduler(tmp_path, cluster), loopback.worker(tmp_path, 1, cluster):
        async with open_thinker(cluster, engine) as thinker:
            await until(lambda: thinker.status().workers)
            assert (await thinker.choose_play(CLOSE_PLAY, within(100))).verdict.trials > 0
        async with sleeping_thinker(cluster.scheduler, foreign) as thinker:
            await until(lambda: "certificate" in problem_of(thinker))


async def test_the_pool_reconnects_once_absent_tls_files_are_back(tmp_path):
    files = certificate(tmp_path, "ours")
    cluster, key = loopback.cluster_settings(files), Path(files["key_file"])
    async with sleeping_thinker(cluster.scheduler, files) as thinker:
        content = await asyncio.to_thread(key.read_bytes)
        await asyncio.to_thread(key.unlink)
        await until(lambda: "No such file" in problem_of(thinker))
        await asyncio.to_thread(key.write_bytes, content)
        async with loopback.scheduler(tmp_path, cluster):
            await until(lambda: thinker.pool.session)


async def test_the_end_of_the_pools_task_is_a_problem(monkeypatch, caplog):
    async def fail(_pool):
        raise RuntimeError("a bug")

    monkeypatch.setattr(pool.Pool, "keep_connected", fail)
    async with sleeping_thinker(loopback.cluster_settings(None).scheduler) as thinker:
        await until(lambda: "has stopped; restart the daemon" in problem_of(thinker))
    assert "a bug" in caplog.text
