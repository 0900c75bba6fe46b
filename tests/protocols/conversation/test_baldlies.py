"""Two faults that were recorded against BaldLies. What the server said is fed to the client, and the test plays on."""

import pytest

from protocols import actions, events
from protocols.conversation.lines import HEARD, read_entries
from protocols.fibs.client import Client
from protocols.fibs.options import Options
from tests.protocols.conversation.support import RECORDED, assert_replays
from tests.protocols.fibs.support import JOIN_PROMPT, FibsBench, board, playing
from tests.protocols.fibs.test_waits import NO_BOARD, run
from tests.protocols.support import Bench

BLOCKED, REDOUBLE = "resumed-on-blocked-roll.txt", "passed-redouble.txt"


def heard_in(name):
    """The second file is an excerpt, so it borrows the heading and the connection of the first."""
    start = (RECORDED / BLOCKED).read_text().splitlines(keepends=True)[:2] if name == REDOUBLE else []
    entries = read_entries("".join(start) + (RECORDED / name).read_text())
    return [entry.text.encode("latin-1") for entry in entries if entry.mark == HEARD]


class Beta(FibsBench):
    """The bot of both recordings, logged in and about to resume a match."""

    def __init__(self):
        Bench.__init__(self, Client("BetaBotb", "sesame", Options(), None, now=0.0))
        for data in heard_in(BLOCKED)[:6]:
            self.receive(data)
        self.act(actions.Accept("AlphaBotb"))


def test_the_recorded_client_is_followed_until_board_is_unknown():
    assert_replays(BLOCKED, r"acts otherwise: recorded > board\r\n; now > b\r\n")


def test_a_resume_on_a_blocked_roll_passes_the_turn():
    bench, resume = Beta(), heard_in(BLOCKED)[6]
    bench.receive(resume)
    bench.take_sent()
    blocked = resume.decode().splitlines()[-1]
    passed = blocked.replace(":-1:4:3:0:0:", ":1:0:0:0:0:")
    assert run(bench, 20, board=NO_BOARD, b=blocked, move=passed) == ["board", "b", "move"]
    assert [(turn.by_us, turn.dice, turn.steps) for turn in bench.of(events.Moved)] == [(True, (4, 3), ())]
    assert (bench.requests, bench.of(events.MatchInterrupted)) == ([], [])


def test_a_passed_redouble_costs_what_the_score_says():
    bench, (our_roll, *rest) = Beta(), heard_in(REDOUBLE)
    bench.hear("You are now playing with AlphaBotb. Your running match was loaded.")
    bench.receive(our_roll)
    bench.move((25, 23), (23, 18))
    for data in rest[:2]:
        bench.receive(data)
    bench.act(actions.Pass())
    for line in rest[2].splitlines(keepends=True):
        bench.receive(line)
    assert bench.events[-2:] == [events.DoubleAnswered(by_us=True, took=False), events.GameEnded(False, 2, "passed")]
    assert run(bench, 2)[-2:] == ["reject", "join"]


@pytest.mark.parametrize(
    ("line", "points"),
    [
        ("bob wins the 5 point match 5-0 .", 2),
        (board("them", (3, 1), score=(0, 5)), 2),
        ("score in 5 point match: alice-0 bob-4", 1),
        (JOIN_PROMPT, 1),
    ],
)
def test_points_that_do_not_fit_the_cube_give_way_to_any_score_and_stand_without_one(line, points):
    bench = playing(board("them", score=(0, 3), cube=2, may_double=(False, True)), "bob doubles.")
    bench.act(actions.Pass())
    bench.hear("You give up. bob wins 1 point.", line)
    assert bench.of(events.GameEnded) == [events.GameEnded(False, points, "passed")]
