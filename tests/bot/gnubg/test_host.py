"""Against the real GNU Backgammon."""

import asyncio
import re

import pytest

from bot.gnubg import seat
from bot.gnubg.host import HostError, Terms, find_gnubg, play_match
from bot.thinker.opening import open_thinker
from bot.thinker.settings import ClusterSettings, EngineSettings
from protocols.gnubg import external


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
    played = await play_match(gnubg, thinker, Terms(plies=0, length=3, seconds=0, analysis_plies=0), seed=1)
    ours, theirs = played.errors
    assert max(played.result.our_score, played.result.their_score) >= 3
    assert played.conduct.illegal == 0
    assert 0 < ours.plays <= played.conduct.plays
    assert theirs.play_loss < 0.05  # it is judged by itself


async def test_scores_are_read_as_gnubg_records_them(gnubg, thinker, monkeypatch):
    seen = []

    def read_request(data):
        request = external.read_request(data)
        stakes = request.situation.stakes.flipped() if request.question == "take" else request.situation.stakes
        seen.append((request.question, (stakes.their_score, stakes.my_score)))
        return request

    monkeypatch.setattr(seat, "read_request", read_request)
    monkeypatch.setattr(seat, "double_reply", lambda _: b"roll\n")
    monkeypatch.setattr(seat, "take_reply", lambda _: b"drop\n")
    played = await play_match(gnubg, thinker, Terms(plies=0, length=7, seconds=0), seed=2)
    recorded = re.findall(r"gnubg : (\d+) +rollgammon : (\d+)", played.match_file)
    assert list(dict.fromkeys(score for _, score in seen)) == [(int(a), int(b)) for a, b in recorded]
    assert any(question == "take" and theirs != ours for question, (theirs, ours) in seen)


async def test_a_play_that_gnubg_refuses_is_counted(gnubg, thinker, monkeypatch):
    spoilt = iter([b"24/1\n"])
    monkeypatch.setattr(seat, "play_reply", lambda steps: next(spoilt, external.play_reply(steps)))
    played = await play_match(gnubg, thinker, Terms(plies=0, length=1, seconds=0), seed=1)
    assert played.conduct.illegal == 1


async def test_a_stalled_match_is_an_error_and_no_hang(gnubg, thinker, monkeypatch):
    monkeypatch.setattr(seat, "double_reply", lambda _: b"perhaps\n")
    with pytest.raises(HostError, match="did not finish"):
        await play_match(gnubg, thinker, Terms(plies=0, length=5, seconds=0), seed=1)


@pytest.mark.parametrize("request_line", [b"hello\n", b"x" * 5000 + b"\n"], ids=["nonsense", "too long"])
async def test_the_seat_hangs_up_on_what_it_cannot_read(thinker, request_line):
    async with seat.Seat(thinker, 0).listening("127.0.0.1", 0) as address:
        reader, writer = await asyncio.open_connection(*address.split(":"))
        writer.write(request_line)
        assert await reader.read() == b""
        writer.close()
