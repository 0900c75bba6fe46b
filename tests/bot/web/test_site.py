"""The page's server, over real sockets."""

import asyncio
import json
import socket
import time
from urllib.parse import urlsplit

import pytest
from pydantic import ValidationError
from websockets.asyncio.client import connect
from websockets.exceptions import InvalidStatus

from bot.config.operations import WebSettings
from bot.config.time_control import PRESETS
from bot.daemon.events import Happened, MatchInfo
from bot.services.records.matches import list_matches
from bot.web.outbox import Broadcaster, BrowserOutbox
from bot.web.site import WRONG_TOKEN, Site
from engine.errors import InputError
from engine.rules.position import OPENING
from engine.rules.stakes import Situation
from protocols import events as wire
from tests.bot.fakes import FakeLink, FakeThinker, until
from tests.bot.web.support import TERMS, serving, socket_address, visiting

TOKEN = "correct-horse-battery"
RACE = "XGID=--BBBCC-B-A----a-bbccbb---:0:0:1:00:0:0:0:0:10"


async def get(site, path, host="localhost"):
    reader, writer = await asyncio.open_connection("127.0.0.1", urlsplit(site.address).port)
    writer.write(f"GET {path} HTTP/1.1\r\nHost: {host}\r\n\r\n".encode())
    answer = (await reader.read()).decode()
    writer.close()
    return int(answer.split()[1]), answer


async def test_only_the_pages_own_files_are_served(tmp_path):
    async with serving(tmp_path) as (_, site):
        status, answer = await get(site, "/?from=mail")
        assert status == 200
        assert "<title>Rollgammon</title>" in answer
        assert "default-src 'self'" in answer
        assert "Content-Type: text/javascript" in (await get(site, "/js/main.js"))[1]
        for path in ("/../site.py", "/js/", "/%2e%2e/site.py"):
            assert (await get(site, path))[0] == 404


async def test_a_host_name_must_be_ours(tmp_path, monkeypatch):
    hosts = [
        "localhost:9000",
        "[::1]:80",
        "127.0.0.1",
        "bot.example",
        "192.0.2.7",
        "localhost.example",
        "[",
        "a@localhost",
    ]
    async with serving(tmp_path) as (_, site):
        assert [(await get(site, "/", host))[0] for host in hosts] == [200] * 3 + [403] * 5
    monkeypatch.setenv("TOKEN", TOKEN)
    async with serving(tmp_path, token_env="TOKEN", allowed_hosts="Bot.Example") as (_, site):
        assert [(await get(site, "/", host))[0] for host in hosts] == [200] * 5 + [403] * 3


async def test_the_socket_refuses_other_sites(tmp_path):
    async with serving(tmp_path) as (_, site):
        for origin in ("http://other.example", "http://127.0.0.1:1", "null"):
            with pytest.raises(InvalidStatus, match="403"):
                await connect(socket_address(site), origin=origin, proxy=None)
        async with visiting(site, origin=site.address.rstrip("/")) as visitor:
            assert (await visitor.view("status"))["mode"] == "running"


async def test_nothing_is_told_without_the_token(tmp_path, monkeypatch):
    monkeypatch.setenv("TOKEN", TOKEN)
    async with serving(tmp_path, token_env="TOKEN") as (_, site):
        for wrong in ("", TOKEN[:-1], "ü"):
            async with visiting(site, wrong) as visitor:
                await visitor.connection.wait_closed()
            assert (visitor.connection.close_code, visitor.heard) == (WRONG_TOKEN, [])
        async with visiting(site, TOKEN) as visitor:
            assert await visitor.view("status")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"host": "0.0.0.0"}, "needs token_env"),
        ({"host": "::"}, "needs token_env"),
        ({"allowed_hosts": ["bot.example"]}, "needs token_env"),
        ({"host": "bot.example"}, "IP address"),
        ({"allowed_hosts": ["https://bot.example"], "token_env": "T"}, "without scheme"),
    ],
)
def test_unsafe_settings_are_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        WebSettings(**keys)


def test_a_token_must_be_there_and_long(monkeypatch):
    monkeypatch.delenv("TOKEN", raising=False)
    with pytest.raises(InputError, match="TOKEN is not set"):
        Site(WebSettings(token_env="TOKEN"))
    monkeypatch.setenv("TOKEN", "short")
    with pytest.raises(InputError, match="at least 16"):
        Site(WebSettings(token_env="TOKEN"))


async def test_a_taken_port_gives_way_to_a_free_one(tmp_path, caplog):
    async with serving(tmp_path) as (_, first):
        port = urlsplit(first.address).port
        async with serving(tmp_path / "second", port=port) as (_, second):
            assert second.address != first.address
            assert (await get(second, "/"))[0] == 200
    assert f"cannot use port {port}" in caplog.text


async def test_without_any_port_the_bot_plays_on(tmp_path, monkeypatch, caplog):
    def refuse(*_, **__):
        raise OSError(99, "Cannot assign requested address")

    monkeypatch.setattr(socket, "create_server", refuse)
    async with serving(tmp_path) as (daemon, site):
        link = FakeLink(wire.MatchStarted("ann", 1), wire.MoveWanted(Situation(OPENING, dice=(3, 1))))
        playing = asyncio.create_task(daemon.play_match(link, "club", "bot", PRESETS["default"]))
        await until(lambda: link.sent)
        playing.cancel()
    assert site.address is None
    assert "playing on without the page" in caplog.text


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ("{", "cannot be read"),
        ([], "cannot be read"),
        ({"do": "dance"}, "cannot be read"),
        ({"do": "analyse", "position": " "}, "paste an XGID"),
        ({"do": "analyse", "position": "nonsense"}, "not a position id"),
        ({"do": "analyse", "position": RACE, "dice": "71"}, "from 1 to 6"),
        ({"do": "analyse", "position": RACE, "seconds": 1e9}, "60"),
        ({"do": "analyse", "position": RACE, "dice": "3x1", "played": "24/20"}, "not a legal play"),
        ({"do": "roll_out", "position": RACE, "trials": 1, "plays": ["8/5"]}, "not a legal play"),
        ({"do": "resume", "match": "abc"}, "can no longer be resumed"),
        ({"do": "list_mistakes", "player": "Ann"}, "player called 'Ann'"),
        ({"do": "show_mistake", "match": "abc", "decision": 0}, "no longer have"),
        ({"do": "drill_answer"}, "no problem to answer"),
        ({"do": "roll"}, "no match"),
        ({"do": "new_match", **TERMS, "length": -1}, "1 to 99"),
        ({"do": "new_match", **TERMS, "name": "a\nb"}, "printable"),
        ({"do": "new_match", **TERMS, "strength": "divine"}, "there are beginner"),
        ({"do": "new_match", **TERMS, "clock": "sundial"}, "no time control"),
        ({"do": "show_game", "match": "abc"}, "no recorded matches"),
    ],
)
async def test_a_bad_request_is_explained_and_the_socket_stays_open(tmp_path, request_, cause):
    async with serving(tmp_path) as (_, site), visiting(site) as visitor:
        await visitor.connection.send(request_ if isinstance(request_, str) else json.dumps(request_))
        assert cause in (await visitor.view("problem"))["text"]
        assert (await visitor.ask("matches", "list_matches"))["rows"] == []


async def test_play_can_be_turned_off(tmp_path):
    async with serving(tmp_path, play=False) as (_, site), visiting(site) as visitor:
        assert await visitor.view("choices") is None
        assert "does not play" in (await visitor.ask("problem", "new_match", **TERMS))["text"]


async def test_a_person_sees_none_of_the_bots_analysis_until_the_match_is_over(tmp_path):
    async with serving(tmp_path) as (daemon, site), visiting(site) as person, visiting(site) as other_tab:
        await person.ask("play", "new_match", **TERMS)
        await person.ask("play", "move", source=13, target=6)
        await person.ask("play", "confirm")
        await person.view("play", lambda view: view["waits_for"] == "roll")
        match = daemon.status().tables[0].match.id
        await other_tab.view(f"match/{match}", lambda view: len(view["lines"]) == 2)
        game = {}
        while len(game.get("frames", ())) < 3:
            await until(lambda: list_matches(tmp_path))
            game = await other_tab.ask("game", "show_game", match=match)
        refusal = await other_tab.ask("problem", "analyse", position=game["frames"][1]["xgid"])
        assert "being played here" in refusal["text"]
        assert "equity" not in "".join(person.heard + other_tab.heard)

        await person.ask("play", "concede")
        await until(lambda: not daemon.status().tables)
        game = await other_tab.ask("game", "show_game", match=match)
        assert game["frames"][1]["decision"]["equity"] == 0
        await other_tab.ask("analysis", "analyse", position=game["frames"][1]["xgid"])
        await other_tab.view("analysis", lambda view: view["thought"])


async def test_an_unfinished_match_can_be_resumed_by_its_id_unless_another_browser_has_it_open(tmp_path):
    async with serving(tmp_path) as (_, site), visiting(site) as other:
        async with visiting(site) as person:
            match = await person.ask("play", "new_match", **TERMS)
            assert [one["id"] for one in await other.view("unfinished", bool)] == [match["id"]]
            assert "open in another browser" in (await other.ask("problem", "resume", match=match["id"]))["text"]
            assert match["key"] not in "".join(other.heard)
        async with visiting(site) as later:
            assert (await later.ask("play", "resume", match=match["id"]))["key"] == match["key"]
            assert (await other.ask("play", "resume", match=match["id"], key=match["key"]))["id"] == match["id"]


async def test_a_match_between_two_of_the_daemons_logins_is_listed_once(tmp_path):
    async with serving(tmp_path) as (daemon, site), visiting(site) as visitor:
        for number, (player, opponent) in enumerate([("ann", "bob"), ("bob", "ann"), ("bob", "tom")]):
            daemon.stream.publish(
                Happened(MatchInfo(f"m{number}", player, player, opponent, 1), wire.MatchStarted(opponent, 1))
            )
        await until(lambda: len(list_matches(tmp_path)) == 3)
        assert [row["id"] for row in (await visitor.ask("matches", "list_matches"))["rows"]] == ["m2", "m1"]
        assert {topic for topic in visitor.topics if topic.startswith("match/")} == {"match/m0", "match/m2"}


async def test_a_rollout_outlives_its_browser_and_the_process(tmp_path):
    question, thinker = {"position": "4HPwATDgc/ABMA", "dice": "31"}, FakeThinker()
    thinker.gate.clear()
    async with serving(tmp_path, thinker) as (_, site):
        async with visiting(site) as visitor:
            await visitor.ask("analysis", "roll_out", trials=50, **question)
        async with visiting(site) as visitor:
            before = (await visitor.ask("analysis", "open_analysis", **question))["thought"]
            assert (before["is_running"], before["progress"], len(thinker.budgets)) == (True, 1 / 50, 1)
    async with serving(tmp_path, thinker) as (_, site), visiting(site) as visitor:
        assert [one["trials"] for one in await visitor.view("rollouts")] == [1]
        after = (await visitor.ask("analysis", "open_analysis", **question))["thought"]
        assert after == before | {"is_running": False, "is_stopped": True}
        thinker.gate.set()
        await visitor.ask("analysis", "roll_out", trials=1, **question)
        done = await visitor.view("analysis", lambda view: not view["thought"]["is_running"])
        assert {one["trials"] for one in done["thought"]["verdict"]["candidates"]} == {2}
    assert [(budget.background, budget.rollout.part) for budget in thinker.budgets] == [(True, 0), (True, 1)]


async def test_analysis_is_in_the_background_and_ends_with_its_browser(tmp_path):
    class Patient(FakeThinker):
        at_work = 0

        async def judge_cube(self, *arguments):
            self.at_work += 1
            try:
                return await super().judge_cube(*arguments)
            finally:
                self.at_work -= 1

    thinker = Patient()
    thinker.gate.clear()
    async with serving(tmp_path, thinker) as (_, site):
        async with visiting(site) as visitor:
            await visitor.ask("analysis", "analyse", position=RACE)
            await visitor.view("analysis", lambda view: view["thought"] and view["thought"]["is_running"])
            stopped = await visitor.ask("analysis", "stop_analysis")
            assert (stopped["thought"]["is_running"], thinker.at_work) == (False, 0)
            for _ in range(2):
                await visitor.ask("analysis", "analyse", position=RACE)
            await until(lambda: len(thinker.budgets) == 3)
            assert thinker.at_work == 1
        await until(lambda: not thinker.at_work)
    assert {budget.background for budget in thinker.budgets} == {True}


async def test_a_browser_that_reads_nothing_holds_up_neither_moves_nor_other_browsers(tmp_path):
    async with serving(tmp_path) as (daemon, site), visiting(site) as reader, visiting(site) as stuck:
        await stuck.view("status")
        stuck.connection.transport.pause_reading()
        # Far more than the sockets between them can hold.
        for number in range(24):
            loud = MatchInfo("loud", "club", "bot", f"{number}" + "x" * 400_000, 1)
            daemon.stream.publish(Happened(loud, wire.Said("ann", str(number))))
            await reader.view("match/loud", lambda view, number=number: view["lines"][-1]["text"] == str(number))
        link = FakeLink(wire.MatchStarted("ann", 1), wire.MoveWanted(Situation(OPENING, dice=(3, 1))))
        playing = asyncio.create_task(daemon.play_match(link, "club", "bot", PRESETS["default"]))
        await until(lambda: link.sent)
        playing.cancel()
        stuck.connection.transport.resume_reading()
        await stuck.view("match/loud", lambda view: view["lines"][-1]["text"] == "23")
        assert len(stuck.heard) < 24


def test_an_outbox_keeps_only_the_newest_view_and_builds_it_once():
    built = []
    broadcaster, first, second = Broadcaster(), BrowserOutbox(), BrowserOutbox()
    with broadcaster.reading(first):
        for number in range(1000):
            broadcaster.post("count", lambda number=number: built.append(number) or number)
    with broadcaster.reading(second):
        messages = [json.loads(outbox.take()) for outbox in (first, second)]
    assert [message["topics"] for message in messages] == [{"count": 999}] * 2
    assert built == [999]
    assert messages[0]["now"] <= time.time()
