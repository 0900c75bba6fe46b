"""Each wait has an end, and none ends by giving up a match that could go on."""

import pytest

from protocols import events
from protocols.bgammon.client import Client
from protocols.bgammon.options import Options
from protocols.link import LinkError
from tests.protocols.bgammon.server import PERSON_NAME, board_frame, frame
from tests.protocols.bgammon.test_client import OUR_31, THEIR_TURN, VACANT, hear, hearing, seated, wait_with_pings
from tests.protocols.support import Bench

NOISE = frame("list", Games=None)


def test_a_lock_out_that_says_to_try_again_is_not_final():
    notice = "Connection terminated: Due to ongoing abuse, guests are shut out. Please try again later."
    bench = hear(Bench(Client("alpha", None, Options(), now=0.0)), frame("notice", Message=notice))
    assert type(bench.machine.failure) is LinkError


@pytest.mark.parametrize("stall_seconds", [300, 0])
def test_a_visitor_who_leaves_before_any_move_holds_the_table_for_seconds(stall_seconds):
    bench = seated(board_frame(), frame("rolled", "BOT_alpha", Roll1=2), stall_seconds=stall_seconds)
    hear(bench, frame("left", PERSON_NAME)).wait(4)
    assert bench.take_sent() == ["roll"]
    bench.wait(2)
    hear(bench, frame("left", "BOT_alpha")).wait(1)
    assert bench.sent == ["leave", "create public 5 0"]


def test_a_lost_board_that_gave_us_the_turn_is_asked_for():
    bench = seated(THEIR_TURN)
    wait_with_pings(bench, 9, OUR_31)
    assert [type(request) for request in bench.requests] == [events.MoveWanted]


def test_a_server_that_sends_no_board_is_dialled_again_and_the_match_is_not_left():
    bench = seated(THEIR_TURN)
    assert wait_with_pings(bench, 70, NOISE) == []
    assert type(bench.machine.failure) is LinkError


def test_we_do_not_hang_up_while_the_opponent_is_away():
    bench = seated(VACANT)
    assert (wait_with_pings(bench, 290, NOISE), bench.machine.failure) == ([], None)


@pytest.mark.parametrize(
    "start",
    [lambda: Bench(Client("alpha", None, Options(), now=0.0)), lambda: seated(board_frame(Spectating=True))],
    ids=["login", "leave"],
)
def test_a_login_or_a_leave_that_is_never_answered_ends_the_connection(start):
    bench = start()
    wait_with_pings(bench, 61, NOISE)
    assert type(bench.machine.failure) is LinkError


def test_a_match_that_the_server_never_creates_is_asked_for_ever_more_rarely(caplog):
    bench = hearing()
    assert 10 < len(wait_with_pings(bench, 3600, NOISE)) < 25
    assert (bench.machine.failure, caplog.text.count("has not created our match")) == (None, 1)
