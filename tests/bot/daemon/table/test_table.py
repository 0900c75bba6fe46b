import asyncio
import time
from types import SimpleNamespace

import pytest

from bot.config.time_control import Clock, TimeControl
from bot.daemon.events import Decided, MatchInfo
from bot.daemon.stream import Stream
from bot.daemon.table import table as table_module
from bot.daemon.table.table import MAX_REFUSALS, Table
from bot.daemon.table.timekeeper import Timekeeper
from engine.errors import InputError
from engine.rules.plays import legal_plays
from engine.rules.position import OPENING, Position
from engine.rules.stakes import Situation, Stakes
from protocols import events as wire
from protocols.actions import AnswerResignation, Double, Leave, Move, Pass, Resign, Roll, Take
from tests.bot.fakes import FakeLink, FakeThinker, until

CUBE = Situation(OPENING, Stakes(5))
THREE_ONE = wire.MoveWanted(Situation(OPENING, Stakes(5), (3, 1)))
SIX_FIVE = wire.MoveWanted(Situation(OPENING, Stakes(5), (6, 5)))
SLOW = TimeControl(move_seconds=600)


@pytest.fixture
async def seat():
    legal_plays(OPENING, (3, 1))  # compiled before any clock runs
    link, thinker, stream, tasks = FakeLink(), FakeThinker(), Stream(), asyncio.get_running_loop()
    table = Table(MatchInfo("1", "club", "alice", "bob", 5), link, thinker, Timekeeper(SLOW, 5), stream, tasks, True)

    async def hear(*events):
        for event in events:
            table.handle(event)
        await link.deliver()

    with stream.subscribe() as events:
        yield SimpleNamespace(
            table=table,
            sent=link.sent,
            thinker=thinker,
            hear=hear,
            decisions=lambda: [event for event in events.take_waiting() if isinstance(event, Decided)],
        )
    table.handle(wire.MatchInterrupted("the test is over"))


def is_legal(action, request):
    return isinstance(action, Move) and action.play in legal_plays(request.situation.position, request.situation.dice)


@pytest.mark.parametrize(
    ("request_kind", "yes", "answer", "equity"),
    [
        (wire.RollWanted, True, Double(), 0.5),
        (wire.RollWanted, False, Roll(), 0.5),
        (wire.TakeWanted, True, Take(), -0.5),
        (wire.TakeWanted, False, Pass(), -1.0),
    ],
)
async def test_cube_actions_follow_the_verdict(seat, request_kind, yes, answer, equity):
    seat.thinker.doubles = seat.thinker.takes = yes
    await seat.hear(request_kind(CUBE))
    assert seat.sent == [answer]
    assert [decision.equity for decision in seat.decisions()] == [equity]


async def test_there_is_no_double_in_the_crawford_game(seat):
    seat.thinker.doubles = True
    await seat.hear(wire.RollWanted(Situation(OPENING, Stakes(5, 0, 4, is_crawford=True))))
    assert seat.sent == [Roll()]


async def test_a_request_that_comes_twice_is_answered_once(seat):
    await seat.hear(THREE_ONE, THREE_ONE)
    await seat.hear(THREE_ONE)
    assert len(seat.sent) == 1
    assert is_legal(seat.sent[0], THREE_ONE)


async def test_the_same_question_after_two_blocked_turns_is_a_new_one(seat):
    await seat.hear(wire.RollWanted(CUBE))
    await seat.hear(wire.Moved(True, CUBE, (6, 6), ()), wire.Moved(False, CUBE, (6, 6), ()), wire.RollWanted(CUBE))
    assert seat.sent == [Roll(), Roll()]


async def test_a_newer_request_makes_the_one_being_thought_about_void(seat):
    seat.thinker.gate.clear()
    await seat.hear(THREE_ONE)
    await seat.hear(SIX_FIVE)
    seat.thinker.gate.set()
    await seat.hear()
    assert len(seat.sent) == 1
    assert is_legal(seat.sent[0], SIX_FIVE)


@pytest.mark.parametrize("end", [wire.GameEnded(True, 1), wire.MatchEnded(True, 5, 0), wire.MatchInterrupted("gone")])
async def test_nothing_is_sent_after_the_game_has_ended(seat, end):
    seat.thinker.gate.clear()
    await seat.hear(THREE_ONE)
    assert seat.thinker.budgets  # it is thinking
    await seat.hear(end)
    seat.thinker.gate.set()
    await seat.hear()
    assert seat.sent == []


async def test_a_refused_play_is_sent_again_then_others_and_at_last_the_match_is_saved(seat, monkeypatch):
    monkeypatch.setattr(table_module, "REFUSAL_PAUSE_SECONDS", 0)
    await seat.hear(THREE_ONE)
    for _ in range(MAX_REFUSALS + 1):
        await seat.hear(wire.Refused("no"), THREE_ONE)
    *moves, _apology, last = seat.sent
    assert moves[0] == moves[1]
    assert len(set(moves)) == MAX_REFUSALS
    assert all(is_legal(move, THREE_ONE) for move in moves)
    assert last == Leave()
    assert len(seat.thinker.budgets) == 1


async def test_an_answer_that_crossed_a_refusal_is_sent_again(seat):
    seat.thinker.gate.clear()
    await seat.hear(THREE_ONE, wire.Refused("unreadable board"))
    seat.thinker.gate.set()
    await seat.hear()
    await seat.hear(THREE_ONE)
    assert seat.sent == [seat.sent[0]] * 2


async def test_a_double_that_is_refused_twice_gives_way_to_the_roll(seat):
    seat.thinker.doubles = True
    await seat.hear(wire.RollWanted(CUBE))
    for _ in range(2):
        await seat.hear(wire.Refused("no"), wire.RollWanted(CUBE))
    assert seat.sent == [Double(), Double(), Roll()]


async def test_a_thinker_that_raises_costs_no_move(seat):
    seat.thinker.failure = FloatingPointError("bad weights")
    for request in (wire.RollWanted(CUBE), THREE_ONE, wire.TakeWanted(CUBE)):
        await seat.hear(request)
    assert (seat.sent[0], seat.sent[2]) == (Roll(), Take())
    assert is_legal(seat.sent[1], THREE_ONE)
    assert [("bad weights" in one.fallback, one.searched) for one in seat.decisions()] == [(True, None)] * 3


async def test_a_decision_says_how_far_it_was_searched_and_whether_it_was_starved(seat):
    seat.thinker.searched, seat.thinker.starved = "look-ahead", True
    await seat.hear(THREE_ONE)
    [decision] = seat.decisions()
    assert (decision.searched, decision.starved, decision.fallback) == ("look-ahead", True, None)


async def test_a_thinker_that_hangs_is_given_up_for_the_play_in_hand(seat):
    seat.thinker.gate.clear()
    seat.table.set_control(TimeControl(move_seconds=0.05))
    await seat.hear(THREE_ONE)
    await until(lambda: seat.sent)
    [decision] = seat.decisions()
    assert seat.sent == [Move(decision.verdict.best.play)]
    assert "overran" in decision.fallback


async def test_a_new_time_control_reaches_the_decision_under_way(seat):
    seat.thinker.gate.clear()
    await seat.hear(THREE_ONE)
    seat.table.set_control(TimeControl(move_seconds=60))
    await seat.hear()
    before, after = (budget.hard_limit - time.monotonic() for budget in seat.thinker.budgets)
    assert after < 60 < before


async def test_the_servers_clock_wins_and_with_none_of_it_left_a_play_still_goes(seat):
    await seat.hear(wire.ClockSeen(0.001, 99, running="us"), THREE_ONE)
    assert seat.thinker.budgets[0].hard_limit <= time.monotonic()
    assert is_legal(seat.sent[0], THREE_ONE)
    with pytest.raises(InputError, match="the server keeps the clock"):
        seat.table.set_control(SLOW)


@pytest.mark.parametrize(
    ("situation", "multiple", "accept"),
    [
        (CUBE, 1, False),
        (CUBE, 2, True),
        (Situation(OPENING, Stakes(5, 4, 0)), 1, True),
        (Situation(Position.of({1: 2}, {6: 14}), Stakes(5)), 1, True),
    ],
)
async def test_a_resignation_is_accepted_if_it_is_enough(seat, situation, multiple, accept):
    for _ in range(2):
        await seat.hear(wire.ResignationOffered(situation, True, multiple))
    assert seat.sent == [AnswerResignation(accept)] * 2


async def test_we_resign_once_a_game_and_play_on_if_that_is_turned_down(seat):
    seat.thinker.resigns = 1
    await seat.hear(THREE_ONE)
    await seat.hear(THREE_ONE)
    assert seat.sent[0] == Resign(1)
    assert is_legal(seat.sent[1], THREE_ONE)


async def test_we_do_not_resign_where_the_server_would_charge_more(seat):
    seat.thinker.resigns = 1
    await seat.hear(wire.RollWanted(Situation(OPENING, Stakes(5, pass_by_position=True))))
    assert seat.sent == [Roll()]


def test_our_own_clock_charges_a_whole_turn_once_and_no_lag():
    moments = SimpleNamespace(now=0.0)
    keeper = Timekeeper(TimeControl(delay_seconds=2, reserve_seconds_per_point=10), 5, now=lambda: moments.now)
    keeper.begin_game(0)
    for moments.now in (10.0, 13.0):
        keeper.begin_turn()
    moments.now = 15.0
    keeper.end_turn(lag_seconds=0.5)
    keeper.end_turn()
    keeper.begin_game(2)
    assert keeper.clock == Clock(50 - 3, 2)


def test_a_resumed_match_keeps_its_reserve_or_gets_a_share_by_the_score():
    control = TimeControl(delay_seconds=2, reserve_seconds_per_point=10)
    known, unknown = Timekeeper(control, 5, reserve_seconds=7), Timekeeper(control, 5)
    for keeper in (known, unknown):
        keeper.begin_game(4)
    assert (known.clock.reserve_seconds, unknown.clock.reserve_seconds) == (7, 30)


@pytest.mark.parametrize("server_keeps_clock", [False, True])
def test_lag_comes_out_of_the_thinking_time_only_on_a_servers_clock(server_keeps_clock):
    keeper = Timekeeper(TimeControl(move_seconds=2), 5, now=lambda: 0.0)
    if server_keeps_clock:
        keeper.read(wire.ClockSeen(0, 0, delay_seconds=2))
    keeper.begin_turn()
    for question in ("double", "move"):
        near, far = (keeper.budget(question, Situation(OPENING, Stakes(5)), lag).hard_limit for lag in (0, 1))
        assert near > 0.6
        assert far < near if server_keeps_clock else far == near


def test_our_own_clock_stands_still_while_the_dice_are_on_their_way():
    moments = SimpleNamespace(now=0.0)
    keeper = Timekeeper(TimeControl(move_seconds=2), 5, now=lambda: moments.now)
    keeper.begin_turn()
    moments.now = 0.5
    keeper.await_dice()
    moments.now = 9.0
    keeper.begin_turn()
    assert keeper.margin_seconds == 1.5
