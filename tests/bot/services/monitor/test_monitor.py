"""The health check and the metrics, over HTTP."""

import asyncio
import json
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families
from websockets.datastructures import Headers

from bot.club.server import Club
from bot.club.settings import ClubSettings
from bot.config.operations import MonitorSettings
from bot.daemon.daemon import Daemon, Status
from bot.daemon.events import Decided, MatchInfo, ServerChanged
from bot.lab.club_daemons import club_daemon
from bot.lab.loopback import free_port
from bot.services.monitor import endpoint, starvation
from bot.services.monitor.endpoint import Health, health_of
from bot.services.opening import open_services
from engine.errors import InputError
from engine.rules.position import OPENING
from engine.rules.stakes import Situation, Stakes
from protocols.actions import Roll
from tests.bot.fakes import FakeThinker, until
from tests.bot.operated import alice_config, operated, typed


async def get(port, path):
    def fetch():
        try:
            response = build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}{path}")
        except HTTPError as error:
            response = error
        with response:
            return response.status, response.headers["Content-Type"], response.read().decode()

    return await asyncio.to_thread(fetch)


async def test_health_follows_the_connection_and_metrics_count_a_match(tmp_path, capsys):
    port, club = free_port(), await Club(ClubSettings(port=0, seed=1)).__aenter__()
    (path := tmp_path / "bot.toml").write_text(f"[monitor]\nport = {port}")
    async with operated(alice_config(club, tmp_path, {"resign_lost_games": False}, monitor={"port": port})) as daemon:
        listening = {one.laddr for one in psutil.Process().net_connections() if one.status == psutil.CONN_LISTEN}
        assert [host for host, number in listening if number == port] == ["127.0.0.1"]
        assert await typed(capsys, "health", "-c", path) == (0, "healthy\n")
        assert (await get(port, "/"))[0] == 404

        daemon.thinker.searched, daemon.thinker.starved = "look-ahead", True
        async with club_daemon(club, FakeThinker(), {"bob": {}}) as bob:
            bob.invite(None, "alice", 1)
            [result] = await club.wait_for_results(1)
            await until(lambda: not daemon.status().tables)
        _, kind, text = await get(port, "/metrics")
        families = text_string_to_metric_families(text)
        samples = {(one.name, *one.labels.values()): one.value for family in families for one in family.samples}
        won = samples["rollgammon_matches_total", "won", "alice"]
        assert (won, samples["rollgammon_matches_total", "lost", "alice"]) == (result.winner == "alice", not won)
        assert samples["rollgammon_decision_seconds_count", "alice"] == len(daemon.thinker.budgets)
        for name in ("rollgammon_decisions_total", "rollgammon_starved_decisions_total"):
            counts = [samples[name, searched, "alice"] for searched in ("net", "look-ahead")]
            assert counts == [0, len(daemon.thinker.budgets)]
        assert (samples["rollgammon_online", "alice"], samples["rollgammon_late_decisions_total", "alice"]) == (1, 0)
        assert kind.startswith("text/plain; version=0.0.4")

        await club.__aexit__()
        await until(lambda: daemon.status().servers[0].state != "online")
        assert (await get(port, "/health"))[0] == 503
        status, printed = await typed(capsys, "health", "-c", path)
        assert (status, printed.startswith("unhealthy; alice is ")) == (1, True)

    status, printed = await typed(capsys, "health", "-c", path)
    assert (status, "no daemon answers" in printed) == (1, True)


async def test_a_flood_of_starved_decisions_is_counted_exactly_and_shows_in_the_health(tmp_path, monkeypatch):
    for name, seconds in (("LASTING_SECONDS", 0), ("REVIEW_SECONDS", 0.01)):
        monkeypatch.setattr(starvation, name, seconds)
    port, match = free_port(), MatchInfo("1", "alice", "alice", "bob", 1)
    late = Decided(match, "double", Situation(OPENING, Stakes(1)), Roll(), None, 1.0, 0.5, -0.5, None, "net", True)

    async def problems(count):
        async with asyncio.timeout(60):
            while len(found := json.loads((await get(port, "/health"))[2])["problems"]) != count:  # noqa: ASYNC110
                await asyncio.sleep(0.01)
        return found

    async with (
        Club(ClubSettings(port=0)) as club,
        operated(alice_config(club, tmp_path, monitor={"port": port})) as daemon,
    ):
        for _ in range(10_500):  # more than a subscriber's queue holds
            daemon.stream.publish(late)
        assert 'rollgammon_late_decisions_total{server="alice"} 10500.0' in (await get(port, "/metrics"))[2]
        assert (await problems(1))[0].startswith("load: decisions are starved of look-ahead; add ")
        assert (await get(port, "/health"))[0] == 200
        monkeypatch.setattr(starvation, "WINDOW_SECONDS", 0)
        await problems(0)


@pytest.mark.parametrize(
    ("mode", "states", "is_healthy", "problems"),
    [
        ("running", ["online", "refused"], True, 1),
        ("running", ["offline", "connecting"], False, 2),
        ("running", [], False, 0),
        ("paused", ["closed"], True, 0),
        ("paused", ["offline"], False, 1),
        ("draining", ["online", "closed"], True, 0),
        ("stopped", ["closed"], False, 0),
    ],
)
def test_it_is_healthy_while_it_could_play_somewhere(mode, states, is_healthy, problems):
    servers = tuple(ServerChanged("server", state, "bot") for state in states)
    health = health_of(Status(mode, 0.0, servers, (), (), FakeThinker().status()), {"records": "full", "mqtt": None})
    assert (health.is_healthy, health.problems[problems:]) == (is_healthy, ["records: full"])


async def test_a_port_in_use_stops_the_start(tmp_path):
    async with Club(ClubSettings(port=0)) as club:
        daemon = Daemon(alice_config(club, tmp_path, monitor={"port": club.port}), FakeThinker())
        with pytest.raises(InputError, match=r"monitor: cannot listen on .*already in use"):
            async with open_services(daemon):
                pass


async def ask(request, **settings):
    """The head and the body of the answer."""
    settings = MonitorSettings(port=free_port(), **settings)
    async with endpoint.serving(settings, lambda: Health(True, []), lambda: asyncio.sleep(0, "figures\n")):
        reader, writer = await asyncio.open_connection("127.0.0.1", settings.port)
        writer.write(f"{request}\r\n\r\n".encode())
        answer = await reader.read()
        writer.close()
    return answer.decode().split("\r\n\r\n")


@pytest.mark.parametrize(
    ("settings", "headers", "status"),
    [
        ({}, "Host: localhost:9642", 200),
        ({}, "Host: [::1]", 200),
        ({}, "Accept: */*", 200),
        ({}, "Host: stranger.example", 403),
        ({}, "Host: localhost\r\nHost: stranger.example", 403),
        ({}, "Host: localhost\r\nOrigin: https://stranger.example", 403),
        ({"allowed_hosts": ["Bot.example"]}, "Host: bot.example:443", 200),
        ({"allowed_hosts": ["bot.example"]}, "Host: stranger.example", 403),
    ],
)
async def test_a_name_that_a_stranger_points_at_loopback_is_refused(settings, headers, status):
    head, body = await ask(f"GET /metrics HTTP/1.1\r\n{headers}", **settings)
    assert (int(head.split()[1]), body == "figures\n") == (status, status == 200)


@pytest.mark.parametrize(
    ("names", "host", "is_refused"), [([], "any", False), (["bot"], "any", True), (["bot"], "192.0.2.1", False)]
)
def test_beyond_loopback_any_name_will_do_until_some_are_listed(names, host, is_refused):
    settings = MonitorSettings(host="0.0.0.0", allowed_hosts=names)
    assert bool(endpoint._objection(settings, Headers(Host=host))) == is_refused


async def test_head_has_the_length_but_no_body():
    head, body = await ask("HEAD /metrics HTTP/1.1\r\nHost: localhost")
    assert (head.split()[1], "Content-Length: 8" in head, body) == ("200", True, "")
