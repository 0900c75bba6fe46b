import sys
from functools import partial

import pytest

from bot.lab.bench.cases import play_choice
from bot.lab.bench.peers import PeerError, Sage, open_gnubg
from engine.rules.position import Position
from engine.rules.stakes import Owner, Situation, Stakes
from tests.bot.lab.bench.graded import THREE_ONE, choice, needs_sage
from tests.engine.rules.support import needs_gnubg


@pytest.fixture(
    scope="module", params=[pytest.param("gnubg", marks=needs_gnubg), pytest.param("sage", marks=needs_sage)]
)
def choose(request):
    if request.param == "sage":
        yield Sage(plies=1, cubeless=False).choose
    else:
        with open_gnubg() as gnubg:
            yield partial(gnubg.choose, plies=0, cubeless=False)


@pytest.mark.parametrize(
    ("situation", "play"),
    [
        (THREE_ONE, "8/5 6/5"),
        (Situation(Position.of({4: 1, 2: 1, 1: 2}, {1: 4}), dice=(6, 2)), "4/off 2/off"),
        (Situation(Position.of({25: 2, 6: 13}, {25: 1, 6: 12, 4: 1, 3: 1}), dice=(6, 4)), "bar/21*"),
    ],
)
def test_a_peer_finds_the_obvious_play(choose, situation, play):
    assert choose(situation).choice == choice(situation, play)


def test_a_peer_may_be_unable_to_move(choose):
    position = Position.of({25: 1, 6: 14}, {6: 15})
    assert choose(Situation(position, dice=(6, 6))).choice == play_choice(position)


@pytest.mark.parametrize(
    ("stakes", "action"),
    [
        (Stakes(length=7, my_score=0, their_score=5, cube=2, owner=Owner.MINE), "double, take"),
        (Stakes(length=7, my_score=4, their_score=0, cube=2, owner=Owner.MINE), "no double, take"),
    ],
)
def test_a_peer_is_told_the_score(choose, stakes, action):
    wins_with_19_rolls = Position.of({5: 1, 2: 1}, {1: 1})
    assert choose(Situation(wins_with_19_rolls, stakes)).choice == action


def test_a_gnubg_that_stops_is_quoted(tmp_path, monkeypatch):
    (program := tmp_path / "gnubg").write_text("#!/bin/sh\necho 'compiled without Python support'\n")
    program.chmod(0o700)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(PeerError, match="without Python support"), open_gnubg():
        pass


def test_an_absent_sage_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "bgsage", None)
    with pytest.raises(PeerError, match=r"not installed.*rollgammon\[bench\]"):
        Sage(plies=1, cubeless=True)
