import pytest

from bot.config.rules import InvitationRules
from protocols.events import Invited

STRICT = InvitationRules(
    min_length=3, max_length=7, min_rating=1400, max_rating=1900, min_experience=50, max_saved_matches=2, block="Eve"
)


@pytest.mark.parametrize(
    ("invited", "reason"),
    [
        (Invited("bob", 9), "3 to 7 points"),
        (Invited("bob", 0), "3 to 7 points"),
        (Invited("bob", 5, rating=1399.5), "1400 or more"),
        (Invited("bob", 5, rating=1901), "1900 or less"),
        (Invited("bob", 5, experience=0), "experience of 50"),
        (Invited("bob", 5, saved_matches=3), "at most 2 saved"),
        (Invited("eve", 5), "not set up to play you"),
        (Invited("eve", None), "not set up to play you"),
    ],
)
def test_a_refusal_gives_its_reason(invited, reason):
    assert reason in STRICT.refusal(invited)


def test_the_limits_themselves_and_unknown_facts_pass():
    assert STRICT.refusal(Invited("bob", 7, rating=1400, experience=50, saved_matches=2)) is None
    assert STRICT.refusal(Invited("bob", 3)) is None


def test_an_allow_list_shuts_out_the_rest_but_a_saved_match_is_still_owed():
    rules = InvitationRules(allow=["Bob"])
    assert rules.refusal(Invited("bob", 5)) is None
    assert rules.refusal(Invited("carol", 5))
    assert rules.refusal(Invited("carol", None)) is None
