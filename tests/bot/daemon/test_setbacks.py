"""What keeps failing is paused and told to the operator, and what is lost or has died does not go unnoticed."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from bot.services.monitor.endpoint import health_of
from bot.services.records.matches import list_matches
from bot.services.records.recorder import MatchRecorder
from engine.rules.position import OPENING
from engine.rules.stakes import Situation, Stakes
from protocols import events as wire
from protocols.actions import Accept, Decline, Invite
from protocols.link import LinkError
from tests.bot.daemon.test_daemon import SEATED, Rig
from tests.bot.daemon.test_matchmaking import OPEN, ROUND, Hall
from tests.bot.fakes import until

DAY = 24 * 3600
RESUMED = wire.MatchStarted("bob", 5, resumed=True), wire.GameStarted(0, 0, False)
MOVED = wire.Moved(False, Situation(OPENING, Stakes(5)), (3, 1), ((8, 5), (6, 5)))


def problems(rig):
    return "\n".join(health_of(rig.daemon.status(), {}).problems)


@asynccontextmanager
async def beside(rig, listener):
    rig.listeners = [listener]
    async with rig:
        yield await rig.link()


def test_a_match_that_stalls_at_every_resume_is_offered_ever_more_rarely(caplog):
    hall, resumes = Hall(), 0
    hall.matchmaker.note(wire.SavedMatchSeen("bob", 5, 0, 0, online=True))
    for _ in range(DAY // 15):
        if hall.after(15) == [Invite("bob", None)]:
            resumes += 1
            hall.matchmaker.sit_down(RESUMED[0], OPEN)
            hall.matchmaker.stand_up()
            hall.matchmaker.note(wire.SavedMatchSeen("bob", 5, 0, 0, online=True))
    assert 8 < resumes < 16
    assert "3 resumes of the match with bob have led to no move" in caplog.text


@pytest.mark.parametrize("is_round", [True, False])
def test_somebody_who_never_answers_is_invited_ever_more_rarely(caplog, is_round):
    hall = Hall(idle_invitations={"after_seconds": 30, "length": 3, "opponents": ["bob"]})
    hall.matchmaker.note(wire.PlayerSeen("bob", ready=True, playing=False))
    sent = [one for _ in range(DAY // 15) for one in hall.after(15, ROUND if is_round else OPEN)]
    assert 12 < len(sent) < 24
    assert "8 invitations to bob have led to no match" in caplog.text
    hall.matchmaker.note(wire.PlayerSeen("bob", ready=False, playing=False))
    assert hall.after(15, ROUND if is_round else OPEN) == [Invite("bob", 3)] * is_round


@pytest.mark.parametrize(("played", "answer"), [((), Decline), ((MOVED,), Accept)])
async def test_resumes_without_a_move_are_counted_across_logins_until_the_operator_invites(tmp_path, played, answer):
    async with Rig(tmp_path) as rig:
        for number in range(1, 4):
            await (await rig.link()).deliver(*RESUMED, *played, LinkError("cut"))
            await until(lambda: len(rig.links) > number)  # noqa: B023
        await (link := await rig.link()).deliver(wire.Invited("bob", None))
        assert type(link.sent[-1]) is answer
        assert ("3 resumes of the match with bob" in problems(rig)) == (answer is Decline)
        if answer is Decline:
            rig.daemon.invite(None, "bob", None)
            assert (link.sent[-1], problems(rig)) == (Invite("bob", None), "")


@pytest.mark.parametrize(
    ("meanwhile", "seconds", "is_kept"),
    [
        ((), DAY, True),
        ((wire.Invited("bob", 5),), 1, True),
        ((wire.Invited("bob", 5),), DAY, False),
        ((wire.InvitationFailed("bob", "bob is refusing games"), wire.Invited("bob", 5)), 1, False),
    ],
    ids=["ours is taken late", "they cross", "theirs a day later", "theirs after ours has failed"],
)
async def test_an_invitations_time_control_ends_with_it(tmp_path, meanwhile, seconds, is_kept):
    rig, now = Rig(tmp_path), [0.0]
    rig.daemon._resources.now = lambda: now[0]
    async with rig:
        link = await rig.link()
        rig.daemon.invite(None, "bob", 5, "move_seconds=7")
        now[0] += seconds
        await link.deliver(*meanwhile, *SEATED)
        [table] = rig.daemon._tables()
        assert (table.timekeeper.control.move_seconds == 7) == is_kept


@pytest.mark.parametrize("error", [RuntimeError, asyncio.CancelledError])
async def test_a_listener_that_dies_is_a_health_problem(tmp_path, error):
    async def doomed(_daemon):
        raise error

    async with beside(rig := Rig(tmp_path), doomed):
        assert "doomed has stopped" in problems(rig)
        assert health_of(rig.daemon.status(), {}).is_healthy


async def test_the_state_file_is_written_again_after_any_fault_and_is_a_problem_until_then(tmp_path, monkeypatch):
    async with Rig(tmp_path) as rig:
        link = await rig.link()
        with monkeypatch.context() as patch:
            patch.setattr("bot.daemon.state.write_state", None)
            await link.deliver(wire.StateChanged("first"))
            await until(lambda: "club.json cannot be written" in problems(rig), 10)
        await link.deliver(wire.StateChanged("second"))
        await until(lambda: not problems(rig))
    assert "second" in (tmp_path / "servers/club.json").read_text()


@pytest.mark.parametrize(("length", "records"), [(5, 1), (7, 2)])
async def test_a_match_keeps_its_record_when_the_state_file_is_cut_short(tmp_path, length, records):
    async with beside(Rig(tmp_path), MatchRecorder(tmp_path).listen) as link:
        await link.deliver(*SEATED, MOVED)
    [first] = list_matches(tmp_path)
    state = tmp_path / "servers/club.json"
    state.write_text(state.read_text()[:40])
    async with beside(Rig(tmp_path), MatchRecorder(tmp_path).listen) as link:
        await link.deliver(wire.MatchStarted("bob", length, resumed=True), RESUMED[1], wire.MatchEnded(True, length, 0))
    matches = list_matches(tmp_path)
    assert (len(matches), matches[0].won, matches[-1].id) == (records, True, first.id)
