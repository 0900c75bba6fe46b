import pytest

from protocols.actions import Accept, Decline, Invite
from protocols.events import InvitationFailed, Invited, PlayerSeen, SavedMatchSeen
from tests.protocols.fibs.support import GOOD_SETTINGS, FibsBench, board, logged_in, playing

SAVED = "**bob                3                1 -  2"
WARNING = "WARNING: Don't accept if you want to continue the saved 3 point match!"


def invited(bench, name="bob", wish="play a 5 point match", *more):
    bench.hear(f"{name} wants to {wish} with you.", f"Type 'join {name}' to accept.")
    bench.hear(*more)
    assert bench.take_sent() == [f"show savedcount {name}"]
    bench.hear(f"{name} has 2 saved games.")
    return bench


@pytest.mark.parametrize(
    ("wish", "length"), [("play a 5 point match", 5), ("play an unlimited match", 0), ("resume a saved match", None)]
)
def test_an_invitation_comes_with_what_is_known_of_its_sender(wish, length):
    bench = logged_in()
    bench.hear("5 bob - - 1 0 -35.67 914 23 1306926526 192.0.2.7* client -")
    invited(bench, "bob", wish).act(Accept("bob"))
    assert bench.of(Invited) == [Invited("bob", length, -35.67, 914, 2)]
    assert bench.sent == ["join bob"]


@pytest.mark.parametrize("reply", [(), ("** Unknown command: 'show'",), ("** Don't know how to show savedcount",)])
def test_an_invitation_is_announced_even_without_the_count(reply):
    bench = logged_in()
    bench.hear("bob wants to play a 5 point match with you.")
    bench.hear(*reply)
    bench.wait(2.1)
    assert bench.of(Invited) == [Invited("bob", 5)]


@pytest.mark.parametrize(("rows", "lines"), [((), (WARNING,)), ((), (f"** {WARNING}",)), ((SAVED,), ())])
def test_accepting_never_replaces_a_saved_match(rows, lines):
    bench = invited(logged_in(*rows), "bob", "play a 5 point match", *lines)
    bench.act(Accept("bob"))
    bench.hear("** You invited bob to resume a saved match.")
    assert bench.of(Invited)[0].length is None
    assert bench.sent == ["invite bob", "tell bob We have a saved match. Join me and we will finish it."]


def test_inviting_waits_for_the_saved_list_and_resumes():
    bench = FibsBench()
    bench.hear(GOOD_SETTINGS)
    bench.act(Invite("bob", 5))
    bench.wait(2)
    bench.hear("  opponent          matchlength   score (your points first)")
    bench.hear(SAVED)
    bench.wait(1)
    assert bench.sent == ["set boardstyle 3", "show saved", "invite bob"]


def test_a_saved_match_that_has_expired_gives_way_to_the_new_one():
    bench = logged_in(SAVED)
    bench.act(Invite("bob", 5))
    bench.wait(1)
    bench.hear("** There's no saved match with bob. Please give a match length.")
    assert bench.sent == ["invite bob", "invite bob 5"]


def test_a_match_interrupted_just_now_counts_as_saved():
    bench = playing(board("them"), "bob drops connection. The game was saved.")
    bench.hear("7 bob bob logs in.")
    bench.act(Invite("bob", 7))
    assert bench.of(SavedMatchSeen) == [SavedMatchSeen("bob", 5, 0, 0, online=True)]
    assert bench.sent == ["invite bob"]


def test_a_saved_match_is_reported_once_however_often_it_is_listed():
    rows = (SAVED, "  carol                unlimited         4 -  0")
    bench = logged_in(*rows)
    bench.wait(120)
    bench.hear("  opponent          matchlength   score (your points first)", *rows)
    assert bench.of(SavedMatchSeen) == [SavedMatchSeen("bob", 3, 1, 2, True), SavedMatchSeen("carol", 0, 4, 0, False)]


@pytest.mark.parametrize(
    ("length", "command"), [(7, "invite bob 7"), (0, "invite bob unlimited"), (None, "invite bob")]
)
@pytest.mark.parametrize("refusal", ["bob is refusing games.", "There is no one called bob"])
def test_a_refused_invitation_is_reported(length, command, refusal):
    bench = logged_in()
    bench.act(Invite("bob", length))
    bench.hear(f"** {refusal}")
    bench.wait(60)
    assert bench.sent == [command]
    assert bench.of(InvitationFailed) == [InvitationFailed("bob", refusal)]


def test_five_invitations_at_once_yield_one_join():
    names = ["bob", "carol", "dave", "erin", "frank"]
    bench = logged_in()
    for name in names:
        invited(bench, name)
    for name in names:
        bench.act(Accept(name))
    bench.wait(5)
    assert bench.sent == ["join bob"]


def test_a_lost_join_is_repeated_and_then_given_up():
    bench = invited(logged_in())
    bench.act(Accept("bob"))
    bench.wait(25)
    assert bench.sent == ["join bob"] * 3
    assert bench.of(InvitationFailed) == [InvitationFailed("bob", "the server did not answer")]


def test_an_invitation_that_was_changed_meanwhile_is_not_joined():
    bench = invited(logged_in())
    bench.hear("bob wants to play a 99 point match with you.")
    bench.act(Accept("bob"))
    bench.wait(3)
    assert "join bob" not in bench.sent
    assert [invitation.length for invitation in bench.of(Invited)] == [5, 99]


def test_a_reason_for_declining_is_told_once_a_minute():
    bench = logged_in()
    for _ in range(7):
        bench.act(Decline("bob", "Too long."))
        bench.wait(11)
    assert bench.sent == ["tell bob Too long."] * 2


def test_players_are_followed_until_they_log_out():
    bench = logged_in()
    bench.hear("5 bob carol - 1 0 1600.00 9 1 1 host client -", "8 bob bob logs out.")
    assert bench.of(PlayerSeen) == [PlayerSeen("bob", True, True, 1600.0, 9), PlayerSeen("bob", False, False)]


@pytest.mark.parametrize(
    ("action", "command"), [(Accept("bob", True), "join bob"), (Invite("bob", 5, True), "invite bob 5")]
)
def test_a_saved_match_is_replaced_when_that_is_asked_for(action, command):
    bench = invited(logged_in(SAVED))
    bench.act(action)
    assert bench.sent == [command]
