import pytest

from bot.config.server import ServerConfig
from bot.daemon.matchmaking import (
    ACCEPT_SECONDS,
    REINVITE_SECONDS,
    RESUME_TRIES,
    ROUND_SECONDS,
    Availability,
    Matchmaker,
)
from protocols.actions import Accept, Decline, Invite
from protocols.events import InvitationFailed, Invited, MatchStarted, PlayerSeen, SavedMatchSeen

OPEN = Availability()
ROUND = Availability(rounds=(("bob", 3),))


class Hall:
    def __init__(self, **keys):
        self.now, self._sent = 1000.0, []
        server = ServerConfig(name="a", protocol="fibs", address="h:1", username="alice", password_env="P", **keys)
        self.matchmaker = Matchmaker(server, self._sent.append, lambda: self.now)

    def sent(self):
        sent, self._sent[:] = self._sent.copy(), []
        return sent

    def answer(self, name, length, availability=OPEN):
        self.matchmaker.answer(Invited(name, length), availability)
        return self.sent()

    def after(self, seconds, availability=OPEN):
        self.now += seconds
        self.matchmaker.tick(availability)
        return self.sent()


def test_five_invitations_at_once_yield_one_match():
    hall = Hall()
    answers = [answer for name in ("bob", "carol", "dave", "erin", "frank") for answer in hall.answer(name, 5)]
    assert [type(answer) for answer in answers] == [Accept, Decline, Decline, Decline, Decline]


@pytest.mark.parametrize("is_told", [True, False])
def test_an_acceptance_that_comes_to_nothing_frees_the_seat(is_told):
    hall = Hall()
    hall.answer("bob", 5)
    if is_told:
        hall.matchmaker.note(InvitationFailed("bob", "he is playing"))
    else:
        hall.after(ACCEPT_SECONDS)
    assert hall.answer("carol", 5) == [Accept("carol")]


def test_somebody_who_keeps_asking_is_told_once():
    hall = Hall()
    assert [len(hall.answer("bob", 99)) for _ in range(3)] == [1, 0, 0]


def test_a_match_longer_than_the_one_accepted_is_left_and_not_resumed():
    hall = Hall()
    hall.answer("bob", 5)
    assert "1 to 25 points" in hall.matchmaker.sit_down(MatchStarted("bob", 99), OPEN)
    hall.matchmaker.stand_up()
    hall.matchmaker.note(SavedMatchSeen("bob", 99, 0, 0, online=True))
    assert hall.after(1) == []
    assert isinstance(hall.answer("bob", None)[0], Decline)


def test_a_saved_match_is_offered_a_few_times():
    hall = Hall()
    hall.matchmaker.note(SavedMatchSeen("bob", 5, 1, 0, online=True))
    hall.matchmaker.note(SavedMatchSeen("carol", 5, 1, 0, online=False))
    assert [one for _ in range(9) for one in hall.after(REINVITE_SECONDS)] == [Invite("bob", None)] * RESUME_TRIES


def test_an_operators_invitation_is_repeated_once_the_opponent_is_ready():
    hall = Hall()
    hall.matchmaker.invite("bob", 3, OPEN)
    assert hall.after(1) == [Invite("bob", 3)]
    hall.matchmaker.note(PlayerSeen("bob", ready=True, playing=False))
    assert [hall.after(1), hall.after(1)] == [[Invite("bob", 3)], []]


def test_when_idle_it_invites_each_fitting_stranger_once():
    hall = Hall(idle_invitations={"after_seconds": 60, "length": 3}, invitations={"min_rating": 1500})
    for player in (("bob", True, False, 1600), ("low", True, False, 1400), ("busy", True, True, 1600)):
        hall.matchmaker.note(PlayerSeen(*player))
    assert [hall.after(seconds) for seconds in (59, 1, 600)] == [[], [Invite("bob", 3)], []]


def test_while_a_round_is_due_only_that_match_is_played():
    hall = Hall(invitations={"block": ["bob"]})
    assert hall.after(0, ROUND) == [Invite("bob", 3)]
    assert hall.answer("carol", 3, ROUND) == [Decline("carol", "Sorry, I have a tournament match to play first.")]
    assert hall.answer("bob", 5, ROUND) == [Decline("bob", "Our tournament match is to 3 points.")]
    assert hall.answer("bob", 3, ROUND) == [Accept("bob")]
    assert hall.matchmaker.sit_down(MatchStarted("bob", 3), ROUND) is None


def test_an_opponent_who_never_comes_does_not_keep_others_out_for_ever():
    hall = Hall()
    hall.after(0, ROUND)
    hall.after(ROUND_SECONDS, ROUND)
    assert hall.answer("carol", 3, ROUND) == [Accept("carol")]


def test_when_closed_only_the_match_that_was_cut_off_goes_on():
    hall, availability = Hall(), Availability(closed="Not now.", interrupted_opponent="bob", rounds=(("carol", 3),))
    assert hall.after(0, availability) == [Invite("bob", None)]
    assert hall.answer("carol", 3, availability) == [Decline("carol", "Not now.")]
    assert hall.answer("bob", None, availability) == [Accept("bob")]


def test_a_rounds_opponent_who_logs_in_late_is_invited_at_once_even_if_not_ready():
    hall = Hall()
    hall.after(0, ROUND)
    hall.matchmaker.note(PlayerSeen("bob", ready=False, playing=False))
    assert [hall.after(1, ROUND), hall.after(1, ROUND)] == [[Invite("bob", 3)], []]


def test_a_round_whose_match_keeps_stalling_is_offered_again_without_a_pause():
    hall = Hall()
    for _ in range(12):
        assert hall.after(REINVITE_SECONDS, ROUND) == [Invite("bob", 3)]
        hall.matchmaker.sit_down(MatchStarted("bob", 3, resumed=True), ROUND)
        hall.matchmaker.stand_up()
