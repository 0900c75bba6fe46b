import asyncio

import pytest

from bot.club.results import Result, TimedAnswer

DELAY = "delay_seconds=2,reserve_seconds=10"


def clock(you, opponent, running, used=0, delay=2, increment=0):
    return (
        f"clock: delay={delay:.3f} increment={increment:.3f} you={you:.3f} opponent={opponent:.3f} "
        f"running={running} used={used:.3f}"
    )


async def test_the_reserve_pays_for_what_the_delay_does_not(venue, dice, time):
    alice, bob = await venue.match(3, time_control=DELAY)
    assert alice.start[-3:-1] == [clock(10, 10, "you"), "It's your turn to move."]
    await time.passes(5)
    await alice.ask("move 8-5 6-5")
    assert (await bob.ask())[-2:] == [clock(10, 7, "you"), "It's your turn. Please roll or double"]
    await time.passes(1.5)
    await bob.ask("roll")
    await time.passes(1.5)
    assert (await bob.ask("board"))[0] == clock(10, 7, "you", used=3)
    assert (await bob.ask("move 17-20 19-20"))[-1] == clock(9, 7, "opponent")
    assert list(venue.club.counts.margins) == [("alice", 7, 5), ("bob", 9, 3)]


async def test_answers_are_timed_from_the_start_of_the_turn_even_without_a_clock(venue, dice, time):
    alice, bob = await venue.match(3)
    answers = venue.club.counts.answers = []
    for player, command in ((alice, "move 8-5 6-5"), (bob, "roll"), (bob, "move 1-24"), (bob, "move 17-20 19-20")):
        await time.passes(1)
        await player.ask(command)
    assert answers == [TimedAnswer(name, pytest.approx(took)) for name, took in (("alice", 1), ("bob", 1), ("bob", 3))]


async def test_a_flag_fall_loses_the_match(venue, dice, time):
    alice, bob = await venue.match(5, time_control=DELAY)
    await time.passes(11.9)
    assert await bob.ask() == []
    await time.passes(0.2)
    assert await bob.ask() == ["clock: alice ran out of time.", "You win the 5 point match 5-0 ."]
    assert (await alice.ask("move 8-5 6-5"))[1:] == ["bob wins the 5 point match 5-0 .", "** You're not playing."]
    assert await venue.club.wait_for_results(1) == [Result("bob", "alice", 5, (5, 0), on_time=True)]
    assert venue.club.counts.flag_falls == 1


async def test_a_double_its_answer_and_the_move_after_it_are_three_periods(venue, dice, time):
    alice, bob = await venue.match(5, time_control="increment_seconds=1,reserve_seconds=10")
    await alice.ask("move 8-5 6-5")
    await bob.ask("double")
    await time.passes(3)
    await alice.ask("accept")
    assert (await bob.ask())[-3] == clock(11, 9, "you", delay=0, increment=1)


async def test_a_rejected_resignation_buys_no_time(venue, dice, time):
    alice, bob = await venue.match(5, time_control=DELAY)
    await time.passes(5)
    await alice.ask("resign n")
    await time.passes(3)
    assert (await bob.ask("reject"))[-1] == clock(9, 10, "opponent", used=5)
    await alice.ask("move 8-5 6-5")
    assert (await bob.ask("double"))[-2] == clock(9, 7, "opponent")
    await alice.ask("accept")
    assert clock(9, 7, "you") in await bob.ask()


async def test_the_clock_stands_in_a_saved_match_and_survives_a_restart(venue, dice, time, tmp_path):
    alice, bob = await venue.match(5, time_control=DELAY, state_dir=tmp_path)
    await time.passes(6)
    await alice.ask("leave")
    await time.passes(100)
    await venue.open(state_dir=tmp_path)
    alice, bob = await venue.login("alice"), await venue.login("bob")
    await alice.sit_down_with(bob)
    assert clock(6, 10, "you") in alice.start


async def test_between_games_the_clock_stands_but_nobody_can_stall(venue, dice, time):
    alice, bob = await venue.match(5, time_control=DELAY)
    await alice.ask("resign n")
    await bob.ask("accept")
    await time.passes(59)
    assert await bob.ask() == []
    await time.passes(2)
    assert clock(10, 10, "opponent") in await bob.ask()


async def test_lag_holds_replies_back(venue):
    await venue.open(lag_seconds=0.05)
    alice, loop = await venue.login("alice"), asyncio.get_running_loop()
    started = loop.time()
    await alice.ask()
    assert loop.time() - started >= 0.05
