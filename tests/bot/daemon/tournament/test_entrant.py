import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bot.config.rules import TournamentRules
from bot.daemon.events import AnnouncedPairing
from bot.daemon.tournament.entrant import QUIET_SECONDS, Entrant
from bot.daemon.tournament.tells import Listed, Notice, read_tell

LISTED = "|7: [bracket] Friday Open (signup, 5-pt, 3 registered)"
SIGNED_UP = "You have signed up for Friday Open (Tourney #7). You will be notified on who your first opponent is"
ROUND_ONE = "T7R1M2 (5-pt): bob (1517) vs. alice (1782)"


class Rig:
    def __init__(self, entries=None, **rules):
        self.entries, self._told = {} if entries is None else entries, []
        self.entrant = Entrant("alice", TournamentRules(**rules), self.entries, self._tell, lambda entry: None)

    def _tell(self, recipient, text):
        assert recipient == "TourneyBot"
        self._told.append(text)

    def hear(self, *texts, sender="TourneyBot"):
        self._told.clear()
        for text in texts:
            self.entrant.hear(sender, text, is_private=True)
        return self._told

    def poll(self, now):
        self._told.clear()
        self.entrant.poll(now)
        return self._told

    @property
    def due(self):
        return [(opponent, length) for _, opponent, length in self.entrant.due()]


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("T376R3M2 (3-pt): alice (1782) vs. bob (1517)", AnnouncedPairing(376, 3, 2, 3, ("alice", "bob"))),
        (
            "T376R3M2 (3-point) Your next match: alice vs bob. Good luck!",
            AnnouncedPairing(376, 3, 2, 3, ("alice", "bob")),
        ),
        (
            "T1R3M1 (3-pt): carol (1556) def. dave (1648) 4-1",
            AnnouncedPairing(1, 3, 1, 3, ("carol", "dave"), "played", (4, 1)),
        ),
        ("T7R2M1 (5-pt): alice (1500) has a bye.", AnnouncedPairing(7, 2, 1, 5, ("alice",), "bye")),
        ("T113R3M1 (3-pt): you and your opponent may begin", AnnouncedPairing(113, 3, 1, 3, ())),
        ("|7: [bracket] Whatever follows", Listed(7, "Whatever follows", is_knockout=True, format="knockout")),
        (f"|8: [bracket] {ROUND_ONE}", Listed(8, ROUND_ONE, is_knockout=True, format="knockout")),
        ("You finished A (B) (Tourney #7) in place 3 of 8.", Notice(7, "finished", "A (B)", 3, 8)),
        ("Registered: 13 (Tourney #376)", None),
    ],
)
def test_tells_are_read(text, meaning):
    assert read_tell(text) == meaning


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.sampled_from([LISTED, SIGNED_UP, ROUND_ONE]), st.integers(0, 60), st.text(max_size=12))
def test_a_garbled_tell_never_makes_a_match_due_against_nobody(tell, cut, noise):
    rig = Rig()
    rig.hear(SIGNED_UP, tell[:cut] + noise + tell[cut + 1 :])
    assert all(opponent and 1 <= length <= 99 for opponent, length in rig.due)


def test_it_finds_an_event_registers_plays_and_records_its_place():
    rig = Rig()
    assert rig.poll(0) == ["tourneys"]
    assert rig.hear(LISTED, LISTED) == ["register 7"]
    rig.hear(SIGNED_UP, ROUND_ONE)
    assert rig.due == [("bob", 5)]
    rig.entrant.played(rig.entries[7], we_won=True)
    rig.hear(ROUND_ONE)  # the director has not heard the result yet
    assert rig.due == []
    rig.hear("T7R2M1 (7-pt): alice (1790) vs. carol (1600)")
    assert rig.due == [("carol", 7)]
    rig.hear("You finished Friday Open (Tourney #7) in place 2 of 4.")
    assert (rig.due, rig.entries[7].state, rig.entries[7].place) == ([], "finished", 2)


@pytest.mark.parametrize("rules", [{"titles": "Monday*"}, {"max_length": 3}, {"register_automatically": False}])
def test_the_rules_keep_it_out(rules):
    assert Rig(**rules).hear(LISTED) == []


@pytest.mark.parametrize("sender", ["mallory", "tourneybot"])
def test_only_the_director_is_believed(sender):
    rig = Rig()
    rig.hear(LISTED, SIGNED_UP)
    rig.hear(ROUND_ONE, "There is no Tourney #7.", sender=sender)
    assert (rig.due, rig.entries[7].state) == ([], "registered")


def test_a_pairing_that_was_missed_or_not_understood_is_asked_for():
    rig = Rig(poll_seconds=60)
    rig.hear(LISTED, SIGNED_UP)
    assert "matches 7" in rig.poll(0)
    assert rig.poll(59) == []
    assert rig.hear(*["T7R1M2 (5-pt): please play bob"] * 2) == ["matches 7"]
    rig.hear("T7R1M1 (5-pt): carol (1500) vs. dave (1500)", ROUND_ONE)
    assert rig.due == [("bob", 5)]


def test_a_forfeit_while_we_were_away_clears_the_pairing():
    before = Rig()
    before.hear(LISTED, SIGNED_UP, ROUND_ONE)
    after = Rig(before.entries)
    assert after.due == [("bob", 5)]
    after.hear("T7R1M2 (5-pt): bob (1517) def. alice (1782) by forfeit")
    assert after.due == []
    assert "next 7" in after.poll(0)


def test_a_refusal_is_not_argued_with():
    rig = Rig()
    rig.hear(LISTED, "You do not meet the limits of Friday Open (Tourney #7): rating 1900 or more.")
    assert rig.hear(LISTED) == []
    assert rig.poll(0) == ["tourneys"]


def test_a_registration_that_is_never_confirmed_is_given_up():
    rig = Rig(poll_seconds=1)
    told = [*rig.hear(LISTED), *(text for second in range(9) for text in rig.poll(second))]
    assert [text for text in told if text != "tourneys"] == ["register 7"] * 3
    assert rig.entries[7].state == "refused"


def test_it_registers_again_with_a_director_that_has_lost_its_records():
    before = Rig()
    before.hear(LISTED, SIGNED_UP, ROUND_ONE)
    after = Rig(before.entries)
    assert after.hear(LISTED) == ["register 7"]
    assert (after.hear(SIGNED_UP, LISTED), after.due) == ([], [])


def test_an_event_that_falls_silent_is_given_up():
    rig = Rig()
    rig.hear(LISTED, SIGNED_UP, ROUND_ONE)
    rig.entries[7].heard_at -= QUIET_SECONDS
    rig.poll(0)
    assert (rig.due, rig.entries[7].state) == ([], "finished")
