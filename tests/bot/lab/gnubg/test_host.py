"""Against the real GNU Backgammon."""

import asyncio
import json
import re
import signal
import subprocess
import sys
from pathlib import Path
from statistics import fmean

import pytest

from bot.config.thinking import ClusterSettings, EngineSettings
from bot.lab.gnubg import external_player
from bot.lab.gnubg.host import GnubgTerms, HostError, find_gnubg, play_match
from bot.thinker.opening import open_thinker
from engine.rules.ids import position_id
from engine.rules.position import Position
from protocols.gnubg import console, external
from tests.bot.fakes import FakeThinker

ROLLGAMMON = [sys.executable, "-m", "bot"]
ROOT = Path(__file__).parents[4]


@pytest.fixture
def gnubg():
    try:
        return find_gnubg()
    except HostError as error:
        pytest.skip(str(error))


@pytest.fixture
async def thinker():
    async with open_thinker(ClusterSettings(workers=0), EngineSettings()) as thinker:
        yield thinker


async def test_a_match_is_played_and_analysed(gnubg, thinker):
    played = await play_match(gnubg, thinker, GnubgTerms(plies=0, length=3, seconds=0, analysis_plies=0), seed=1)
    ours, theirs = played.errors
    assert max(played.result.our_score, played.result.their_score) >= 3
    assert played.conduct.illegal == 0
    assert 0 < ours.plays <= played.conduct.plays
    assert theirs.play_loss < 0.05  # it is judged by itself


async def test_between_sound_players_luck_explains_most_of_a_result(gnubg, thinker):
    played = [await play_match(gnubg, thinker, GnubgTerms(plies=0, length=3, seconds=0), seed) for seed in range(6)]
    assert {match.is_won for match in played} == {True, False}
    assert fmean(abs(match.is_won - match.luck - 0.5) for match in played) < 0.2  # with the luck in, it is 0.5


async def test_scores_are_read_as_gnubg_records_them(gnubg, monkeypatch):
    """A weak player is sure to be doubled, whatever the nets would do."""
    seen = []

    def read_request(data):
        request = external.read_request(data)
        stakes = request.situation.stakes.flipped() if request.question == "take" else request.situation.stakes
        seen.append((request.question, (stakes.their_score, stakes.my_score)))
        return request

    monkeypatch.setattr(external_player, "read_request", read_request)
    monkeypatch.setattr(external_player, "double_reply", lambda _: b"roll\n")
    monkeypatch.setattr(external_player, "take_reply", lambda _: b"drop\n")
    played = await play_match(gnubg, FakeThinker(), GnubgTerms(plies=0, length=7, seconds=0), seed=2)
    recorded = re.findall(r"gnubg : (\d+) +rollgammon : (\d+)", played.match_file)
    assert list(dict.fromkeys(score for _, score in seen)) == [(int(a), int(b)) for a, b in recorded]
    assert any(question == "take" and theirs != ours for question, (theirs, ours) in seen)


async def test_a_play_that_gnubg_refuses_is_counted(gnubg, thinker, monkeypatch):
    spoilt = iter([b"24/1\n"])
    monkeypatch.setattr(external_player, "play_reply", lambda steps: next(spoilt, external.play_reply(steps)))
    played = await play_match(gnubg, thinker, GnubgTerms(plies=0, length=1, seconds=0), seed=1)
    assert played.conduct.illegal == 1


async def test_a_stalled_match_is_an_error_and_no_hang(gnubg, thinker, monkeypatch):
    monkeypatch.setattr(external_player, "double_reply", lambda _: b"perhaps\n")
    with pytest.raises(HostError, match="did not finish"):
        await play_match(gnubg, thinker, GnubgTerms(plies=0, length=5, seconds=0), seed=1)


@pytest.mark.parametrize("request_line", [b"hello\n", b"x" * 5000 + b"\n"], ids=["nonsense", "too long"])
async def test_the_external_player_hangs_up_on_what_it_cannot_read(thinker, request_line):
    async with external_player.ExternalPlayer(thinker, 0).listening("127.0.0.1", 0) as address:
        reader, writer = await asyncio.open_connection(*address.split(":"))
        writer.write(request_line)
        assert await reader.read() == b""
        writer.close()


@pytest.mark.parametrize("player", [0, 1])
@pytest.mark.parametrize(
    ("ours", "theirs", "outcome"),
    [({3: 2, 2: 2}, {6: 6}, "accepts the cube at 4"), ({6: 6}, {3: 2, 2: 2}, "gives up 2 points")],
    ids=["ahead", "lost"],
)
async def test_a_beaver_is_judged_from_our_side(gnubg, thinker, monkeypatch, tmp_path, player, ours, theirs, outcome):
    replies = iter([b"double\n"])
    monkeypatch.setattr(external_player, "double_reply", lambda _: next(replies, b"roll\n"))
    async with external_player.ExternalPlayer(thinker, 0).listening("127.0.0.1", 0) as address:
        script = (
            "set player 0 human\nset player 1 human\nset automatic game off\nset beavers 1\nnew session\n"
            f"set turn {player}\nset board {position_id(Position.of(ours, theirs))}\n"
            f"set player {player} external {address}\nplay\nredouble\n"
        )
        options = {"input": script, "env": {"HOME": str(tmp_path)}, "capture_output": True, "text": True}
        host = await asyncio.to_thread(subprocess.run, [gnubg, "-tqr"], **options)
    assert outcome in host.stdout.partition("redoubles to 4")[2]


def test_the_match_command_prints_one_object_and_saves_the_matches(gnubg, tmp_path):
    options = ["--opponent=gnubg:0", "--length=1", "--matches=2", "--time=0", "--seed=7", "--json", "--save"]
    done = subprocess.run([*ROLLGAMMON, "match", *options, tmp_path], cwd=ROOT, capture_output=True, check=True)
    summary = json.loads(done.stdout)
    assert (summary["won"] + summary["lost"], summary["illegal"], summary["late"]) == (2, 0, 0)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["gnubg-7.mat", "gnubg-8.mat"]


def test_people_can_seat_the_bot_as_player_0_of_their_own_gnubg(gnubg, tmp_path):
    command = [*ROLLGAMMON, "external", "--port", "0", "--time", "0"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as bot:
        try:
            seating = bot.stdout.readline().partition("enter: ")[2]
            script = (
                f"set defaultnames rollgammon gnubg\n{seating}set player 1 gnubg\nset seed 1\n"
                "set player 1 chequerplay evaluation plies 0\nset player 1 cubedecision evaluation plies 0\n"
                "set analysis chequerplay evaluation plies 0\nset analysis cubedecision evaluation plies 0\n"
                "new match 3\nanalyse match\nshow statistics match\n"
            )
            host = subprocess.run(
                [gnubg, "-tqr"], input=script, env={"HOME": str(tmp_path)}, capture_output=True, text=True, check=True
            )
        finally:
            bot.send_signal(signal.SIGINT)
    _, player_0 = console.read_errors(host.stdout)
    assert "has won the match" in host.stdout
    assert player_0.play_loss / player_0.plays < 0.04  # with the board the wrong way round every turn would be lost
    assert bot.returncode == 0
