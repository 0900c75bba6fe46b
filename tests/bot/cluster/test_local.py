"""A real local cluster, and what can go wrong with its workers."""

import asyncio
import os
import signal
import ssl
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import dask
import psutil
import pytest
import pytest_asyncio

from bot.cluster.client import open_client
from bot.cluster.tasks import version
from bot.config.thinking import ClusterSettings, EngineSettings
from bot.lab.bench.sleeping import SleepingSearch
from bot.thinker.opening import open_thinker
from engine.evaluate.net import shipped_net
from engine.rules.stakes import Stakes
from engine.search.search import LookAhead
from tests.bot.cluster.support import certificate, listening
from tests.bot.thinker.support import CLOSE_PLAY, NEVER_SURE, Thinking, until, within

shares_the_cluster = pytest.mark.asyncio(loop_scope="module")


@pytest.fixture(scope="module")
def engine(tmp_path_factory):
    """With a net that the workers do not have."""
    net = shipped_net("strong")
    path = tmp_path_factory.mktemp("nets") / "own.npz"
    path.write_bytes(replace(net, biases=(*net.biases[:-1], net.biases[-1] * 0.5)).to_bytes())
    return EngineSettings(strong_net=path, max_trials=40, depth=3, **NEVER_SURE)


@pytest.fixture(scope="module")
def earlier_ports():
    return listening(os.getpid())


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def cluster(engine, earlier_ports):
    async with open_thinker(ClusterSettings(workers=2), engine) as thinker:
        yield thinker
        workers = thinker.worker_pids()
    assert not any(map(psutil.pid_exists, workers))


@pytest_asyncio.fixture(loop_scope="module")
async def thinker(cluster):
    """Each test starts with both workers, and must leave no task or future behind."""
    await until(lambda: cluster.status().workers == 2)
    yield cluster
    client = cluster.pool.session._client
    await until(lambda: cluster.status().workers == 2 and not client.futures)
    assert not any(worker.assignments for worker in cluster.pool.ready)
    async with asyncio.timeout(60):
        while await client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)):  # noqa: ASYNC110
            await asyncio.sleep(0.05)
    prefixes = await client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.task_prefixes))
    assert set(prefixes) <= {"enrol", "rollout"}
    spans = await client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.extensions["spans"].spans))
    assert spans == ["rollgammon"]


@shares_the_cluster
async def test_workers_use_our_own_net_and_find_what_one_thread_finds(thinker, engine):
    search = thinker.player.play_search(CLOSE_PLAY, 1)
    thought = await thinker.choose_play(CLOSE_PLAY, within(100))
    assert thought.verdict.trials > 0
    assert thought.verdict == search.finish()


@shares_the_cluster
async def test_workers_are_outside_our_process_group(thinker):
    groups = set(map(os.getpgid, thinker.worker_pids()))
    assert groups
    assert os.getpgid(0) not in groups


async def is_greeted(address, tls):
    """A Dask node speaks first, to whomever it admits; an HTTP server answers the request."""
    with suppress(ssl.SSLError, ConnectionError):
        reader, writer = await asyncio.open_connection(*address, ssl=tls)
        with closing(writer):
            writer.write(b"GET /health HTTP/1.0\r\n\r\n")
            return bool(await reader.read(1))
    return False


@shares_the_cluster
async def test_every_port_is_on_loopback_and_admits_only_the_clusters_own_key(thinker, earlier_ports, tmp_path):
    ports = listening(os.getpid(), *thinker.worker_pids()) - earlier_ports
    assert {port.ip for port in ports} == {"127.0.0.1"}
    keyless, foreign = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    for context in (keyless, foreign):
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    files = certificate(tmp_path, "rollgammon")
    foreign.load_cert_chain(files["cert_file"], files["key_file"])
    own = thinker.pool.session._client.connection_args["ssl_context"]
    for port in ports:
        assert [await is_greeted(port, tls) for tls in (None, keyless, foreign, own)] == [False, False, False, True]
    assert len(ports) == 5  # the scheduler, two nannies and two workers


@shares_the_cluster
async def test_workers_import_from_no_folder_that_another_account_could_have_made(thinker):
    folders = await thinker.pool.session._client.run(lambda dask_worker: dask_worker.local_directory)
    [ours] = {Path(folder).parents[1] for folder in folders.values()}
    assert (ours.stat().st_uid, ours.stat().st_mode & 0o777) == (os.getuid(), 0o700)


@shares_the_cluster
async def test_a_budget_too_short_for_a_round_trip_stays_in_this_process(thinker):
    async with asyncio.timeout(60):
        while not (thought := await thinker.think(SleepingSearch(0.001).given, within(0.015))).verdict.trials:
            pass
    assert "too little time" in thought.fallback


@shares_the_cluster
async def test_matches_share_the_workers(thinker):
    matches = [Thinking(thinker, within(100 + 10 * number)) for number in range(4)]
    await matches[-1].makes_progress()
    thoughts = await asyncio.gather(*(match.settle() for match in matches))
    assert all(thought.verdict.trials for thought in thoughts)
    assert any(thought.fallback is None for thought in thoughts)


@shares_the_cluster
async def test_a_crowd_looks_ahead_on_the_workers_and_finds_what_one_thread_finds(thinker, monkeypatch):
    situations = [replace(CLOSE_PLAY, stakes=Stakes(length)) for length in range(3, 11)]
    alone = [thinker.player.play_search(situation, 1).finish() for situation in situations]
    busy_before, here, run = thinker.status().busy_seconds, [], LookAhead.run
    monkeypatch.setattr(LookAhead, "run", lambda *arguments: here.append(1) or run(*arguments))
    thoughts = await asyncio.gather(*(thinker.choose_play(situation, within(100)) for situation in situations))
    assert [thought.verdict for thought in thoughts] == alone
    assert {(thought.searched, thought.starved, thought.fallback) for thought in thoughts} == {("trials", False, None)}
    assert not here
    assert busy_before < thinker.status().busy_seconds <= thinker.status().wanted_seconds


@shares_the_cluster
async def test_a_decision_that_is_cancelled_leaves_nothing_behind(thinker):
    thinking = Thinking(thinker)
    await thinking.makes_progress()
    thinking.task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await thinking.task


@shares_the_cluster
async def test_a_hung_worker_is_set_aside_and_used_again_when_it_wakes(thinker):
    thinking, hung = Thinking(thinker), thinker.worker_pids()[0]
    await thinking.makes_progress()
    os.kill(hung, signal.SIGSTOP)
    try:
        await until(lambda: hung not in thinker.worker_pids())
        await thinking.makes_progress()
    finally:
        os.kill(hung, signal.SIGCONT)
    await until(lambda: hung in thinker.worker_pids())
    await thinking.settle()


@shares_the_cluster
async def test_when_every_worker_hangs_the_answer_comes_all_the_same(thinker):
    pids = thinker.worker_pids()
    for pid in pids:
        os.kill(pid, signal.SIGSTOP)
    try:
        hurried = await thinker.choose_play(CLOSE_PLAY, within(0.15))
        patient = await thinker.choose_play(CLOSE_PLAY, within(100))
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)
    assert hurried.seconds < 2
    assert "does not answer" in patient.fallback
    assert patient.verdict == thinker.player.play_search(CLOSE_PLAY, 1).finish()


@shares_the_cluster
async def test_a_look_ahead_that_no_worker_answers_is_repeated_in_this_process(thinker, monkeypatch):
    monkeypatch.setattr("bot.cluster.session.GRACE_SECONDS", 100)  # so the hung workers are not set aside
    monkeypatch.setattr("bot.thinker.decision._LOOK_AHEAD_SHARE", 0.005)
    pids = thinker.worker_pids()
    searches = [thinker.player.play_search(CLOSE_PLAY, 1) for _ in range(5)]
    for pid in pids:
        os.kill(pid, signal.SIGSTOP)
    tasks = [asyncio.create_task(thinker.think(lambda _, own=search: own, within(100))) for search in searches]
    try:
        await until(lambda: all(search.searched != "net" for search in searches))
        assert all(worker.assignments for worker in thinker.pool.ready)
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)
    alone = thinker.player.play_search(CLOSE_PLAY, 1).finish()
    assert [thought.verdict for thought in await asyncio.gather(*tasks)] == [alone] * 5


@shares_the_cluster
async def test_when_every_worker_is_killed_this_process_thinks_until_they_are_back(thinker):
    thinking, killed = Thinking(thinker), thinker.worker_pids()
    await thinking.makes_progress()
    for pid in killed:
        os.kill(pid, signal.SIGKILL)
    await until(lambda: thinker.status().problem)
    await thinking.makes_progress()
    await until(lambda: len(set(thinker.worker_pids()) - set(killed)) == 2)
    assert (await thinking.settle()).fallback


def test_a_plain_client_has_warm_workers():
    with open_client(ClusterSettings(workers=1)) as client:
        assert client.submit(version).result() == version()


@pytest.mark.parametrize("player", ["lin-2", "random"])
async def test_workers_play_with_a_bases_noise_and_chance(player):
    engine = EngineSettings(player=player, max_trials=40, **NEVER_SURE)
    async with open_thinker(ClusterSettings(workers=1), engine) as thinker:
        thought = await thinker.choose_play(CLOSE_PLAY, within(100))
        assert thought.fallback is None
        assert thought.verdict == thinker.player.play_search(CLOSE_PLAY, 1).finish()


async def test_a_worker_is_not_given_up_when_it_is_slow_to_come_back():
    """Dask's usual wait is shortened here, so that a restart takes longer."""
    dask.config.update_defaults({"distributed": {"deploy": {"lost-worker-timeout": "10ms"}}})
    async with open_thinker(ClusterSettings(workers=1), EngineSettings()) as thinker:
        (killed,) = thinker.worker_pids()
        os.kill(killed, signal.SIGKILL)
        await until(lambda: set(thinker.worker_pids()) - {killed})
