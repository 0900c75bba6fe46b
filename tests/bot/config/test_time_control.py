import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bot.club.settings import TournamentSettings
from bot.config.settings import Config
from bot.config.summary import summary
from bot.config.time_control import PRESETS, Clock, TimeControl, parse_control
from engine.errors import InputError


def test_the_standard_gives_fourteen_minutes_for_seven_points():
    assert PRESETS["standard"].start(7) == Clock(14 * 60, delay_seconds=12)
    assert str(PRESETS["standard"]) == "12 s delay + 2 min a point"


def test_unused_delay_is_not_saved_and_the_reserve_pays_for_the_rest():
    clock = Clock(60, delay_seconds=12)
    assert clock.after(3) == clock
    assert clock.after(20).reserve_seconds == 52
    assert clock.allowed_seconds == 72


def test_a_fischer_increment_arrives_after_the_turn():
    clock = TimeControl(reserve_seconds=10, increment_seconds=2).start(5)
    assert clock.allowed_seconds == 10
    assert clock.after(0.5).reserve_seconds == 11.5


def test_a_clock_brought_in_mid_match_loses_a_minute_for_each_point_scored():
    assert PRESETS["standard"].start(7, points_scored=3 + 2).reserve_seconds == 9 * 60


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(1, 40), st.integers(1, 10), st.lists(st.integers(0, 15), max_size=12))
def test_bronstein_agrees_with_giving_the_time_back(reserve, delay, turns):
    clock = TimeControl(kind="bronstein", reserve_seconds=reserve, delay_seconds=delay).start(1)
    for turn in turns:
        assert clock.allowed_seconds == reserve
        if turn > reserve:
            break
        reserve += min(turn, delay) - turn
        clock = clock.after(turn)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("move_seconds=1,delay_seconds=2", "move_seconds and delay_seconds contradict"),
        ("move_seconds=1,reserve_seconds=2", "move_seconds and reserve_seconds contradict"),
        ("reserve_seconds=1,reserve_seconds_per_point=2", "reserve_seconds and reserve_seconds_per_point"),
        ("delay_seconds=2", "delay_seconds needs reserve_seconds"),
        ("kind=bronstein,reserve_seconds=9", "needs delay_seconds"),
        ("kind=fischer,delay_seconds=1,reserve_seconds=9", "has no delay_seconds"),
        ("increment_seconds=1,reserve_seconds=0", "reserve_seconds = 0 loses"),
        ("move_seconds=0", "move_seconds: Input should be greater than 0"),
        ("move_seconds=nan", "move_seconds"),
        ("move_seconds=soon", "move_seconds must be a number"),
        ("move_seconds=1,thinking_share=0", "thinking_share: Input should be greater than 0"),
        ("move_seconds=1,thinking_share=50", "thinking_share: Input should be less than or equal to 1"),
        ("move_seconds=1,thinking_share=nan", "thinking_share"),
        ("move=1", "no key 'move'"),
        ("rapid", "no time control 'rapid'"),
    ],
)
def test_an_impossible_control_is_refused_with_its_key(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_control(text)


def test_a_control_is_read_by_name_or_by_keys():
    assert parse_control(" Bullet") == parse_control("delay_seconds=0.3, reserve_seconds=5")


def test_a_thinking_share_leaves_the_clock_and_its_words_alone():
    whole, half = parse_control("move_seconds=2"), parse_control("move_seconds=2,thinking_share=0.5")
    assert (whole.thinking_share, half.thinking_share) == (1, 0.5)
    assert (half.start(5), str(half)) == (whole.start(5), "2 s a move")


def test_check_config_shows_a_share_that_is_not_all():
    server = {"name": "club", "protocol": "fibs", "address": "club:1", "username": "alice", "password_env": "P"}
    *_, casual, default = summary(Config(servers=[server], time_control_rules=[{"min_length": 5, "use": "casual"}]))
    assert casual.endswith("casual (15 s delay + 3 min a point, of which the bot uses up to 8%)")
    assert default.endswith("default (2 s a move)")


def test_a_casual_tournament_that_the_club_stored_still_equals_its_config():
    """Or the club would take the settings for new ones, and open a cancelled tournament again."""
    keys = dict.fromkeys(("kind", "move_seconds", "increment_seconds", "reserve_seconds"))
    stored = keys | {"delay_seconds": 15.0, "reserve_seconds_per_point": 180.0}
    old, new = (TournamentSettings(id=1, title="Cup", time_controls=[control]) for control in (stored, "casual"))
    assert old == new
    assert new.model_dump()["time_controls"] == [stored]
