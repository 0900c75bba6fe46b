import asyncio
import time

from bot.clock.loop_lag import Countdown, loop_lag, unstalled_time


def stall(seconds):
    time.sleep(seconds)


async def test_a_stall_is_known_at_once_and_counted_once(caplog, monkeypatch):
    monkeypatch.setattr("bot.clock.loop_lag.WARNING_SECONDS", 0.25)
    with (lag := loop_lag()).measuring():
        real, unstalled = time.monotonic(), unstalled_time()
        stall(0.3)
        assert lag.stalled_seconds >= 0.29
        await asyncio.sleep(0.03)
        assert 0.29 <= lag.stalled_seconds <= time.monotonic() - real
        assert -0.001 < unstalled_time() - unstalled < time.monotonic() - real - 0.29
    assert "was stalled for" in caplog.text


async def test_a_countdown_stands_still_in_a_stall():
    ended = asyncio.Event()
    with loop_lag().measuring():
        began = time.monotonic()
        Countdown(0.2, ended.set)
        stall(0.3)
        await ended.wait()
    assert time.monotonic() - began > 0.48


async def test_what_is_read_just_after_a_stall_may_have_come_at_its_start():
    with (lag := loop_lag()).measuring():
        await asyncio.sleep(0.03)
        began = time.monotonic()
        stall(0.3)
        for _ in range(2):
            await asyncio.sleep(0)
        assert lag.earliest_arrival(time.monotonic()) < began + 0.02
    assert lag.earliest_arrival(123.0) == 123.0


async def test_only_a_lag_that_lasts_is_allowed_for_in_later_answers():
    with (lag := loop_lag()).measuring():
        for _ in range(5):
            stall(0.04)
            await asyncio.sleep(0)
        assert lag.recent_seconds > 0.025
