"""The time that a request waited is counted, and the records have each control that a match had."""

import asyncio
import json
import time

import pytest

from bot.daemon.events import Decided
from bot.services.records.matches import list_matches
from bot.services.records.recorder import MatchRecorder
from protocols import events as wire
from protocols.fibs.client import Client
from protocols.fibs.options import Options
from protocols.fibs.recap import login_lines
from protocols.link import LinkError
from protocols.transport import running
from tests.bot.daemon.test_daemon import CUBE, SEATED, Rig
from tests.bot.fakes import until
from tests.bot.operated import command_line

TAKE = wire.TakeWanted(CUBE)


def recorded(folder, **keys):
    rig = Rig(folder, **keys)
    rig.listeners.append(MatchRecorder(folder).listen)
    return rig


def decisions(rig):
    return [event for event in rig.events if isinstance(event, Decided)]


def clock_rows(capsys, folder):
    return list(
        map(json.loads, command_line(capsys, "history", "clock", "--json", "--state-dir", folder)[1].splitlines())
    )


@pytest.mark.parametrize("clock", [(), (wire.ClockSeen(5, 5, 1, running="us"),)])
async def test_a_request_that_waited_behind_other_lines_is_late_and_warned_of(tmp_path, caplog, capsys, clock):
    async with recorded(tmp_path) as rig:
        link = await rig.link()
        await link.deliver(*SEATED)
        link.waited_seconds = 7.0
        await link.deliver(*clock, TAKE)
        assert rig.daemon.thinker.budgets[-1].hard_limit <= time.monotonic()
        assert rig.daemon.status().problems == ("club: the server sends more than the daemon can read in time",)
    [row] = clock_rows(capsys, tmp_path)
    assert (row["late"], row["least_margin_seconds"] <= -1, row["longest_wait_seconds"] >= 7) == (1, True, True)
    assert caplog.text.count("behind on the server's input") == 1


async def test_a_request_that_lay_in_the_socket_through_a_stall_is_late(tmp_path):
    async with Rig(tmp_path, time_controls={"default": {"move_seconds": 0.2}}) as rig:
        link = await rig.link()
        await link.deliver(*SEATED)
        await asyncio.sleep(0.03)
        time.sleep(0.3)  # noqa: ASYNC251
        link.push(TAKE)
        await until(lambda: decisions(rig))
    assert decisions(rig)[0].margin_seconds < -0.05


async def test_a_flood_is_parsed_a_piece_at_a_time_and_each_line_knows_its_wait():
    loop, shouts = asyncio.get_running_loop(), 3000
    lines = [*login_lines("alice", 1500), *["13 bob " + "blah " * 10] * shouts, ""]
    chunks = [LinkError("the end"), "\r\n".join(lines).encode()]

    async def read():
        if isinstance(chunk := chunks.pop(), Exception):
            raise chunk
        return chunk

    async def write(_):
        pass

    waits = []
    async with running(Client("alice", "sesame", Options(), None, loop.time()), read, write) as link:
        with pytest.raises(LinkError, match="the end"):
            async for event in link:
                if isinstance(event, wire.Shouted):
                    if not waits:
                        assert link._unparsed
                        time.sleep(0.05)  # noqa: ASYNC251
                    waits.append(link.waited_seconds)
    assert (len(waits), min(waits) >= 0.05) == (shouts, True)


async def test_each_decision_is_judged_by_the_control_that_it_was_made_under(tmp_path, capsys):
    control = {"delay_seconds": 12, "reserve_seconds_per_point": 120, "thinking_share": 0.2}
    async with recorded(tmp_path, time_controls={"default": control}) as rig:
        link = await rig.link()
        await link.deliver(*SEATED, TAKE)
        await link.deliver(wire.RollWanted(CUBE))
        rig.daemon.set_time_control("bob", "instant")
        await link.deliver(TAKE)
    async with recorded(tmp_path) as rig:
        await (await rig.link()).deliver(wire.MatchStarted("bob", 5, resumed=True), SEATED[1], TAKE)
    second, first = clock_rows(capsys, tmp_path)
    assert [(row["time_control"], row["thinking_share"], row["decisions"]) for row in (first, second)] == [
        ("12 s delay + 2 min a point", 0.2, 2),
        ("0.1 s a move", 1, 2),
    ]
    assert first["began_at"] < second["began_at"]
    assert list_matches(tmp_path)[0].time_control == "12 s delay + 2 min a point, then 0.1 s a move"


@pytest.mark.parametrize(
    ("is_remembered", "words"), [(True, "1 s delay + 1 min"), (False, "1 s delay + an unknown reserve")]
)
async def test_a_servers_control_is_not_taken_from_a_reserve_that_is_partly_spent(
    tmp_path, capsys, is_remembered, words
):
    if is_remembered:
        async with recorded(tmp_path) as rig:
            await (await rig.link()).deliver(*SEATED, wire.ClockSeen(60, 60, 1))
    async with recorded(tmp_path) as rig:
        resumed = wire.MatchStarted("bob", 5, resumed=True), SEATED[1], wire.ClockSeen(17, 40, 1)
        await (await rig.link()).deliver(*resumed, wire.MatchEnded(False, 0, 5, on_time=True))
    [row] = clock_rows(capsys, tmp_path)
    assert (row["time_control"], row["kept_by_server"], row["lost_on_time"]) == (words, 1, 1)
