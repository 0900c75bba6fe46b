"""A person on telnet."""

import re
import time as real_time

import pytest

from bot.club.commands import HELP
from tests.bot.club.test_director import OPEN


async def person(venue, name, *passwords):
    client = await venue.connect()
    client.name = name
    await client.until("login: ")
    client.send(name, *(passwords or ("secret", "secret")))
    await client.until("Welcome")
    return client


async def test_a_name_and_a_password_open_an_account_and_log_in(venue):
    await venue.open()
    first = await person(venue, "alice")
    assert "\xff\xfb\x01Please give your password" in first.transcript
    again = await venue.connect()
    again.send("alice", "wrong", "alice", "secret")
    assert "wrong password" in await again.until("Welcome")
    assert "secret" not in again.transcript
    assert (await venue.login("alice")).greeting


async def test_a_closed_club_does_not_tell_which_names_it_has(venue):
    await venue.open(auto_register=False)
    client = await venue.connect()
    client.send(*["nobody", "secret"] * 3)
    assert (await client.rest()).count("User not known or wrong password") == 3


async def test_a_person_reads_sentences_and_no_numbered_lines(venue):
    await venue.open()
    alice, bob = await person(venue, "alice"), await venue.login("bob")
    await bob.ask("tell alice hello {name}", "shout 12 o'clock", "message alice later")
    assert (await alice.ask("who bob"))[-4:] == [
        "bob tells you: hello {name}",
        "bob shouts: 12 o'clock",
        "Message from bob: later",
        "bob                  1500.00  ready",
    ]
    assert not re.search(r"^\d", alice.transcript, re.M)


@pytest.mark.parametrize(
    ("invites", "top", "play"), [(True, "+13-14-15", "move 24-21 24-23"), (False, "+12-11-10", "move 1-4 1-2")]
)
async def test_the_board_is_drawn_in_the_numbers_that_move_takes(venue, dice, time, invites, top, play):
    await venue.open(time_control="blitz")
    alice, bob = await person(venue, "alice"), await venue.login("bob")
    await alice.ask("toggle ready")
    dice.append((3, 1) if invites else (1, 3))
    await (alice.sit_down_with(bob, 3) if invites else bob.sit_down_with(alice, 3))
    clock, *board = await alice.ask("board")
    assert clock.startswith("Your clock is running: 32 s are left for this turn, of which the first 2 s are free")
    assert (len(board), board[0][:9], "X to play" in board[7]) == (13, top, True)
    await alice.ask(play)
    after = await alice.ask("board")
    assert (after[1][:43], after[7][-9:]) == ("| X           O    |   | O     X     X    |", "O to roll")
    assert (await alice.ask("set boardstyle 3", "board"))[-1].startswith("board:You:bob")


async def test_a_board_can_be_drawn_in_a_double_and_between_games(venue, dice):
    alice, bob = await venue.match(2)
    await alice.ask("set boardstyle 2", "move 8-5 6-5")
    await bob.ask("double")
    assert "X to accept or reject the double" in str(await alice.ask("board"))
    assert "The game is over" in str(await alice.ask("reject", "board"))


async def test_every_command_has_help(venue):
    await venue.open()
    alice = await venue.login("alice")
    assert (await alice.ask("help"))[0].split()[1:] == sorted(HELP)
    assert (await alice.ask("help m"))[0] == (await alice.ask("help MOVE"))[0] == "Usage: move FROM-TO FROM-TO ..."
    assert await alice.ask("help dance") == ["** No help available on dance. Type 'help' for the commands."]


async def test_a_player_is_told_the_deadline_the_clock_and_what_to_type(venue, time):
    event = {"id": 7, "title": "Open", "players": 2, "lengths": [3], "time_controls": ["blitz"], "no_show_seconds": 90}
    await venue.open(tournaments=[event])
    alice, bob = await person(venue, "alice"), await venue.login("bob")
    for client in (bob, alice):
        await client.ask("tell TourneyBot register 7")
    await time.passes(0)
    assert (await alice.ask())[-5:] == [
        f"tourney: Round 1 of {OPEN} must begin within 90 s, or it is forfeited.",
        "tourney: The clock is 2 s delay + 10 s a point. Whoever runs out of time loses.",
        "tourney: Type 'toggle ready', so that you can be invited.",
        "tourney: Type 'invite bob 3', or 'join bob' once bob has invited you.",
        "TourneyBot tells you: T7R1M1 (3-pt): bob (1500) vs. alice (1500)",
    ]
    await time.passes(30)
    bob = await venue.login("bob")
    assert "within 60 s" in str(bob.greeting)
    await alice.sit_down_with(bob, 3)
    assert (await alice.ask("leave"))[-1] == "tourney: Type 'invite bob', or 'join bob' once bob has invited you."


async def test_the_clubs_own_stall_costs_no_flag_and_no_forfeit(venue, dice):
    event = {"id": 7, "title": "Open", "players": 2, "no_show_seconds": 1}
    await venue.open(tournaments=[event], time_control="delay_seconds=0.5,reserve_seconds=0.5")
    alice, bob, carol, dave = [await venue.login(name) for name in ("alice", "bob", "carol", "dave")]
    await alice.sit_down_with(bob, 3)
    for client in (carol, dave):
        client.send("tell TourneyBot register 7")
    await dave.until("T7R1M1")
    alice.send("move 8-5 6-5")
    real_time.sleep(1.2)  # noqa: ASYNC251
    await bob.until("alice moves")
    [(_, _, seconds_taken)] = venue.club.counts.margins
    assert (seconds_taken < 1, venue.club.counts.flag_falls) == (True, 0)
    assert venue.club.director.tournaments[7].open_pairings
