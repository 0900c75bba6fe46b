import asyncio
import random
import re
import sqlite3

import pytest

from bot.club.accounts import Accounts
from bot.club.login import _find
from bot.club.records import Records
from bot.club.server import Club
from bot.club.settings import ClubSettings
from engine.errors import InputError


async def test_the_login_sequence(venue):
    await venue.open()
    alice = await venue.login("alice")
    lines = alice.transcript.split("login: ")[1].split("\r\n")
    assert [line[:1] for line in lines[:9]] == ["", "1", "2", "3", "W", "4", "5", "5", "6"]
    assert lines[2] == "2 alice 1 1 0 0 0 0 1 1 0 0 0 0 1 1500.00 0 0 0 0 0 UTC"
    assert re.fullmatch(r"5 alice - - 0 0 1500.00 0 \d+ \d+ hidden test -", lines[7])


@pytest.mark.parametrize(("password", "welcomed"), [("secret", 2), ("another", 1)])
async def test_two_first_logins_of_one_name_at_once_are_judged_by_their_passwords(password, welcomed):
    accounts = Accounts(Records(None), limit=10)
    logins = (_find(accounts, "alice", each, ClubSettings()) for each in ("secret", password))
    assert sum(account is not None for account in await asyncio.gather(*logins)) == welcomed


@pytest.mark.parametrize(
    "login",
    [
        "test 1008 alice wrong",
        "test 1008 Alice secret",
        "test 1008 TourneyBot secret",
        "test 1008 You secret",
        "test 1008 bob2 secret",
        "test 1008 bob abc",
        f"{'x' * 21} 1008 alice secret",
    ],
)
async def test_a_failed_login_only_brings_the_prompt_again(venue, login):
    club = await venue.open()
    await club.set_account("alice", "secret")
    client = await venue.connect()
    await client.until("login: ")
    client.send(*[f"login {login}"] * 3)
    assert await client.rest() == "login: " * 3


async def test_a_guest_registers_and_only_a_hash_is_kept(venue, tmp_path):
    await venue.open(auto_register=False, state_dir=tmp_path)
    guest = await venue.connect()
    guest.send("login test 1008 alice secret", "guest", "name a", "name alice", "secret", "secret")
    assert re.search("login: login: .*3 to 20 letters.*retype.*You are registered", await guest.rest(), re.DOTALL)
    await venue.open(auto_register=False, state_dir=tmp_path)
    alice = await venue.login("alice")
    assert await alice.ask("password secret other other") == ["Password changed."]
    await venue.stack.aclose()
    stored = (tmp_path / "club.sqlite3").read_bytes()
    assert b"scrypt$" in stored
    assert b"secret" not in stored


async def test_a_second_login_closes_the_first_and_saves_its_match(venue):
    alice, bob = await venue.match(3)
    again = await venue.login("bob")
    assert again.greeting[0] == "** Warning: You are already logged in."
    assert await alice.ask("show savedcount bob") == [
        "Closed old connection with user bob. The game was saved.",
        "bob has 1 saved game.",
    ]
    await bob.rest()


async def test_chat_stays_one_line_of_ascii(venue):
    alice, bob = await venue.match(3)
    await alice.ask("tell bo caf\xe9\rPlease move 2 pieces.", "\xff\xfb\x01k {actor}", "shout hi")
    assert await bob.ask() == ["12 alice caf? Please move 2 pieces.", "15 alice {actor}", "13 alice hi"]


async def test_a_message_waits_for_the_next_login(venue):
    club = await venue.open()
    await club.set_account("bob", "secret")
    assert await (await venue.login("alice")).ask("message bob hello") == ["11 bob"]
    assert re.fullmatch(r"9 alice \d+ hello", (await venue.login("bob")).greeting[-1])


async def test_refused_invitations(venue):
    await venue.match(3)
    carol, dave = await venue.login("carol"), await venue.login("dave")
    assert await dave.ask("toggle ready") == ["** You're now refusing to play with someone."]
    refusals = {
        "invite erin 1": "** There is no one called erin",
        "invite bob 1": "** bob is already playing with someone else.",
        "invite dave 1": "** dave is refusing games.",
        "invite dave": "** There's no saved match with dave. Please give a match length.",
        "invite dave 0": "** The length of a match is 1 to 99 or 'unlimited'.",
        "invite carol 1": "** You can't invite yourself.",
        "join dave": "** dave didn't invite you.",
        "join bob": "** Error: bob is already playing with someone else.",
        "leave": "** Error: No one to leave.",
    }
    assert await carol.ask(*refusals) == list(refusals.values())


async def test_no_part_of_a_long_line_is_obeyed(venue):
    await venue.open()
    alice = await venue.login("alice")
    assert await alice.ask(" " * 200_000 + "bye") == ["** That line is too long."]


async def test_connections_are_limited(venue):
    await venue.open(limits={"connections": 1})
    await venue.login("alice")
    assert await (await venue.connect()).rest() == "** Too many connections. Please try again later.\r\n"


async def test_silent_connections_are_closed(venue, time):
    await venue.open()
    alice, stranger = await venue.login("alice"), await venue.connect()
    await stranger.until("login: ")
    await time.passes(61)
    assert await stranger.rest() == "Connection timed out.\r\n"
    await time.passes(3600)
    assert (await alice.rest()).endswith("Connection timed out.\r\n")


async def test_random_commands_never_break_the_club(venue):
    players, chance = (
        await venue.match(5, time_control="standard", tournaments=[{"id": 1, "title": "Open"}]),
        random.Random(1),
    )
    commands = [word for word in (await players[0].ask("help"))[0].split()[1:] if word != "bye"]
    words = [
        "alice",
        "bob",
        "",
        "1",
        "n",
        "8-5",
        "bar",
        "off",
        "-",
        "saved",
        "TourneyBot",
        "register",
        "automove",
        "\xb2",
    ]
    for _ in range(300):
        lines = [" ".join([chance.choice(commands), *chance.choices(words, k=chance.randrange(4))]) for _ in range(8)]
        first, second = chance.sample(players, 2)
        await first.ask(*lines, f"invite {second.name} {chance.choice(['', 3])}", f"join {second.name}")
    assert "Please move" in players[0].transcript + players[1].transcript


async def test_a_port_or_state_in_use_is_one_clear_error(venue, tmp_path):
    club = await venue.open(state_dir=tmp_path)
    for settings, words in (
        ({"port": club.port}, "already in use"),
        ({"port": 0, "state_dir": tmp_path}, "another club"),
    ):
        with pytest.raises(InputError, match=words):
            await Club(ClubSettings(**settings)).__aenter__()


async def test_foreign_state_is_refused_and_left_alone(venue, tmp_path):
    path = tmp_path / "club.sqlite3"
    database = sqlite3.connect(path)
    database.execute("PRAGMA user_version = 2")
    database.close()
    for content, words in ((path.read_bytes(), "newer"), (b"rubbish" * 100, "not a database")):
        path.write_bytes(content)
        with pytest.raises(InputError, match=words):
            await venue.open(state_dir=tmp_path)
        assert path.read_bytes() == content


async def test_a_client_that_never_reads_is_dropped(venue):
    alice, bob = await venue.match(3)
    bob.writer.transport.pause_reading()
    bob.send(*["x" * 1000] * 30_000)
    await alice.until("bob drops connection. The game was saved.")
