import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from bot.config.operations import WebSettings
from bot.daemon.events import AnnouncedPairing
from bot.lab.demo import audience
from bot.lab.demo.drawing import draw_board, draw_bracket
from bot.lab.loopback import free_port
from bot.thinker.interface import Budget
from engine.rules.position import OPENING, Position
from engine.rules.stakes import Owner, Situation, Stakes
from tests.bot.fakes import FakeThinker

ROOT = Path(__file__).parents[4]


def demo(tmp_path, *options):
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "DEMO_TEST_RUN": str(tmp_path), "TMPDIR": str(tmp_path)}
    command = [sys.executable, "-m", "bot", "demo", *options]
    return subprocess.run(command, capture_output=True, text=True, env=environment, cwd=tmp_path, check=False)


def survivors(tmp_path):
    marked = [
        process
        for process in psutil.process_iter(["environ"])
        if (process.info["environ"] or {}).get("DEMO_TEST_RUN") == str(tmp_path)
    ]
    return psutil.wait_procs(marked, timeout=3)[1]


def test_the_demo_plays_a_whole_match_over_sockets_on_a_dask_cluster(tmp_path):
    done = demo(tmp_path, "--length", "2", "--time", "0.4", "--workers", "1", "--seed", "1")
    # On a busy machine the worker can be silent for long enough to be set aside, which is rightly reported.
    assert (done.returncode, re.sub(r"worker \S+ does not answer.*\n", "", done.stderr)) == (0, "")
    assert re.search(r"(RollBot|Sparring) wins the match \d+-[01]\.", done.stdout)
    assert re.search(r"[1-9][\d,]* trials on 1 Dask worker", done.stdout)
    assert re.search(r"● \d-\d +\S.* [+-]\d\.\d{3} +[1-9][\d,]* +\d+ of \d+ +0\.\d\d of 0\.\d\d s", done.stdout)
    assert re.search(r"Page +http://127\.0\.0\.1:\d+/", done.stdout)
    assert "13 14 15 16 17 18" in done.stdout
    assert survivors(tmp_path) == []
    assert {path.name for path in tmp_path.glob("rollgammon-*")} == {f"rollgammon-workers-{os.getuid()}"}  # reused


def test_the_tournament_demo_plays_seven_matches_and_names_the_winner(tmp_path):
    port = str(free_port())
    done = demo(tmp_path, "--tournament", "--time", "0.01", "--workers", "0", "--seed", "1", "--port", port)
    assert (done.returncode, done.stderr) == (0, "")
    assert f"http://127.0.0.1:{port}/" in done.stdout
    winners = re.findall(r"(?:Quarter|Semi|Final) +(\w+) beats", done.stdout)
    assert len(winners) == 7
    assert f"├─ {winners[-1]}\n" in done.stdout
    assert f"{winners[-1]} wins the Demo Cup" in done.stdout


@pytest.mark.parametrize("options", [("--length", "0"), ("--time", "nan"), ("--workers", "-1"), ("--port", "65536")])
def test_a_bad_option_gets_one_line(tmp_path, options):
    done = demo(tmp_path, *options)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert options[0].lstrip("-") in done.stderr


def test_the_board_shows_each_checker_where_it_stands():
    position = Position.of({25: 1, 24: 1, 6: 7}, {25: 2, 13: 2})
    lines = draw_board(Situation(position, Stakes(5, 1, 2, 2, Owner.MINE), (3, 1)), ("us", "them")).plain.split("\n")
    assert lines[2] == " │ ·  ·  ·  ·  ·  · │ ● │ ·  ·  ·  ·  ·  ● │  ○ them 2  76 pips, 11 off"
    assert lines[7].split() == ["│", "cube", "2", "●", "│", "│", "3", "1", "│"]
    assert lines[8] == " │                  │   │ 7                │"
    assert lines[12] == " │ ○  ·  ·  ·  ·  · │ ○ │ ●  ·  ·  ·  ·  · │  ● us 1  91 pips, 6 off"


def test_the_bracket_leads_each_winner_to_the_next_round():
    results = [(1, 1, ("ann", "bob"), (3, 1)), (1, 2, ("dee", "cy"), (3, 0)), (2, 1, ("dee", "ann"), (4, 2))]
    bracket = draw_bracket(AnnouncedPairing(1, *tag, 3, names, "played", score) for *tag, names, score in results)
    assert bracket.plain.split("\n") == [
        " ann         3 ╮",
        "               ├─ ann         2 ╮",
        " bob         1 ╯                │",
        "                                ├─ dee",
        " dee         3 ╮                │",
        "               ├─ dee         4 ╯",
        " cy          0 ╯",
    ]


async def test_a_watched_tournament_pauses_at_each_play_and_its_clock_allows_for_that(monkeypatch):
    async def sleep(seconds):
        pauses.append(seconds)

    pauses, thinker, web = [], FakeThinker(), WebSettings(port=0)
    assert audience.Audience(None, False, web).paced(thinker, 0.5) == (thinker, 0.5)
    paced, delay = audience.Audience(None, True, web).paced(thinker, 0.5)
    monkeypatch.setattr(audience, "asyncio", SimpleNamespace(sleep=sleep))
    monkeypatch.setattr(audience, "time", SimpleNamespace(monotonic=lambda: 0))
    for target in (delay, 0.25):
        await paced.choose_play(Situation(OPENING, dice=(3, 1)), Budget(target, target))
    assert pauses == [audience.PAUSE_SECONDS, 0.25]
