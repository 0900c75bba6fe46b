from dataclasses import replace

from bot.config.time_control import TimeControl
from bot.lab.bench.clock import ClockConditions, measure, report

SMALL = ClockConditions(
    40, 2, 1, TimeControl(delay_seconds=0.05, reserve_seconds=0), 0.0, workers=0, kill_seconds=0, seed=1
)


async def test_the_margins_are_the_clubs_own_and_include_the_lag():
    control = TimeControl(delay_seconds=0.05, reserve_seconds=20)
    result = await measure(replace(SMALL, decisions=12, control=control, lag_seconds=0.02), print)
    assert (result["decisions"], result["lost_on_time"], result["illegal"]) == (12, 0, 0)
    assert result["turn_seconds"]["p50"] >= 0.02
    assert 0 < result["margin_seconds"]["min"] <= result["margin_seconds"]["max"] <= 20.05
    assert "0 lost on time, 0 illegal moves" in report(result)


async def test_a_clock_shorter_than_the_lag_shows_up_as_losses_on_time():
    result = await measure(replace(SMALL, decisions=4, lag_seconds=0.06), print)
    assert result["lost_on_time"] > 0
