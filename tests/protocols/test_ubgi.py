import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.rules.position import OPENING, Play
from engine.rules.stakes import Owner, Situation, Stakes
from protocols.ubgi import EngineSide, Go, payload

ASKED = "position gnubgid 4HPwATDgc/ABMA; dice 3 1"


def last_reply(script):
    side = EngineSide("Rollgammon", 0.1, 0, cubeless=False)
    return [side.hear(line) for line in script.split(";")][-1]


@pytest.mark.parametrize("go", ["go", "go chequer", "go role chequer"])
def test_a_play_is_cubeless_money_play_until_the_dueller_says_otherwise(go):
    assert last_reply(f"{ASKED}; {go}") == Go("chequer", Situation(OPENING, dice=(3, 1)), 0.1, None, None, True, 0)


@pytest.mark.parametrize(
    ("script", "limits"),
    [
        ("go chequer movetime 250", (0.25, None, None)),
        ("go role chequer trials 72", (None, 72, None)),
        ("set engine.ply 1; go", (0, 36, None)),
        ("go depth 3", (None, 36, 2)),
        ("setoption name Deterministic value true; go", (None, 36, None)),
    ],
)
def test_limits(script, limits):
    go = last_reply(f"{ASKED}; {script}")
    assert (go.seconds, go.trials, go.depth) == limits


@pytest.mark.parametrize(
    ("context", "stakes"),
    [
        ("setscore 1 3; setcube value 2 owner p1; setturn p1", Stakes(7, 3, 1, 2, Owner.MINE)),
        ("setscore 6 3", Stakes(7, 6, 3, is_crawford=True)),
        ("setscore 6 3; newgame; setscore 6 4", Stakes(7, 6, 4)),
    ],
)
def test_the_context_is_seen_by_the_player_on_roll(context, stakes):
    go = last_reply(f"newsession type match length 7; {context}; {ASKED}; go role cube")
    assert (go.situation, go.cubeless) == (Situation(OPENING, stakes), False)


@pytest.mark.parametrize(
    ("script", "start"),
    [
        ("UBGI", "error bad_command"),
        ("setoption name Seed value 1; fly", "error unknown_command"),
        ("go role chequer", "error missing_context"),
        (f"{ASKED}; position gnubgid nonsense; go", "error bad_state missing position"),
        (f"{ASKED}; dice 7 1; go", "error bad_state missing dice"),
        ("set game.variant nackgammon", "error bad_value"),
        ("get engine.colour", "error unsupported"),
        ("set engine.seed 5; get engine.seed", "value engine.seed 5"),
        ("keys", "key engine.movetime int 0..86400000 100 "),
    ],
)
def test_replies(script, start):
    assert last_reply(script)[0].startswith(start)


def test_a_play_is_spelt_in_single_steps():
    assert [payload(Play(steps, OPENING)) for steps in (((25, 22), (3, 0)), ())] == ["bar/22 3/off", "pass"]


LINES = "newsession type match length _,setscore _ _,setcube value _ owner p0,dice _ _,go trials _,set engine.ply _,_"
WORDS = st.one_of(st.integers(-1, 8).map(str), st.text(max_size=4))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.sampled_from(LINES.split(",")), WORDS), max_size=5))
def test_no_line_breaks_the_session_or_a_reply(lines):
    side = EngineSide("Rollgammon", 0.1, 0, cubeless=False)
    for line, word in lines:
        if isinstance(heard := side.hear(line.replace("_", word)), list):
            assert all(len(reply.splitlines()) == 1 for reply in heard)
    assert [side.hear(line) for line in ASKED.split(";")] == [[], []]
    assert side.hear("go").situation.dice == (3, 1)
