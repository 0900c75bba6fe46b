import asyncio

from bot.daemon.events import MatchInfo, ServerChanged, Thinking
from bot.daemon.stream import Stream

PROGRESS = Thinking(MatchInfo("1", "club", "alice", "bob", 1), "move", None, None)


def news(number):
    return ServerChanged(str(number), "online", "alice")


async def test_a_subscriber_that_falls_behind_loses_the_oldest_and_holds_up_nobody():
    stream = Stream()
    with stream.subscribe(capacity=3) as slow, stream.subscribe() as quick:
        for number in range(10):
            stream.publish(news(number))
        stream.close()
        assert [event.server async for event in slow] == ["7", "8", "9"]
        assert (slow.dropped, quick.dropped, len(quick.take_waiting())) == (7, 0, 10)


async def test_a_subscriber_keeps_up_with_many_events_in_each_turn_of_the_loop():
    async def read():
        return [event async for event in subscription]

    stream = Stream()
    with stream.subscribe(capacity=300) as subscription:
        reading = asyncio.create_task(read())
        for _ in range(20):
            for number in range(100):
                stream.publish(news(number))
            await asyncio.sleep(0)
        stream.close()
        assert (len(await reading), subscription.dropped) == (2000, 0)


async def test_a_subscriber_that_is_never_done_lets_other_tasks_run():
    stream, others = Stream(), []
    asyncio.get_running_loop().call_soon(others.append, "ran")
    with stream.subscribe() as subscription:
        for number in range(3):
            stream.publish(news(number))
            await anext(subscription)
    assert others == ["ran"]


def test_a_counter_that_fails_costs_nobody_else_an_event(caplog):
    stream, counted = Stream(), []
    with stream.counting(lambda event: 1 / 0), stream.counting(counted.append), stream.subscribe() as subscription:
        stream.publish(event := news(1))
    assert (counted, subscription.take_waiting()) == ([event], [event])
    assert "ZeroDivisionError" in caplog.text


def test_progress_goes_only_to_those_who_ask_and_pushes_nothing_out():
    stream = Stream()
    with stream.subscribe() as plain, stream.subscribe(capacity=4, progress=True) as keen:
        first = news(1)
        for event in (first, *[PROGRESS] * 9):
            stream.publish(event)
        assert plain.take_waiting() == [first]
        assert keen.take_waiting() == [first, PROGRESS]
