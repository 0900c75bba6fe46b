import random
import re

import pytest

from bot.club.accounts import rating_change
from bot.club.results import Result
from engine.rules.fibs_board import WhoseTurn
from tests.bot.club.client import BOARD, play_out
from tests.engine.rules.support import shared_records

OPENING = "0:-2:0:0:0:0:5:0:3:0:0:0:-5:5:0:0:0:-3:0:-5:0:0:0:0:2:0"
PROMPT = "It's your turn. Please roll or double"


def short(lines):
    return [BOARD.sub("board", line) for line in lines]


async def test_the_start_of_a_match_on_the_wire(venue, dice):
    dice += [(4, 4), (6, 2)]
    alice, bob = await venue.match(3)
    assert alice.start == [
        "** Player bob has joined you for a 3 point match.",
        "Starting a new game with bob.",
        "You rolled 4, bob rolled 4",
        "You rolled 6, bob rolled 2",
        "It's your turn to move.",
        f"board:You:bob:3:0:0:{OPENING}:1:6:2:0:0:1:1:1:0:1:-1:0:25:0:0:0:0:2:0:0:0",
    ]
    assert bob.start[:3] + bob.start[-2:] == [
        "alice wants to play a 3 point match with you.",
        "Type 'join alice' to accept.",
        "** You are now playing a 3 point match with alice",
        "alice makes the first move.",
        f"board:You:alice:3:0:0:{OPENING}:1:0:0:6:2:1:1:1:0:-1:1:25:0:0:0:0:0:0:0:0:0",
    ]


async def test_x_moves_in_the_boards_numbering(venue, dice):
    alice, bob = await venue.match(3)
    assert short(await alice.ask("move 8-5 6-5")) == ["board"]
    assert short(await bob.ask("toggle moreboards", "roll", "m 17 20 19 20")) == [
        "alice moves 8-5 6-5 . ",
        "board",
        PROMPT,
        "** Will send rawboards after rolling.",
        "You roll 3 and 1.",
        "board",
        "Please move 2 pieces.",
        "board",
    ]
    assert short(await alice.ask()) == ["bob rolls 3 and 1.", "bob moves 17-20 19-20 . ", "board", PROMPT]


async def test_illegal_moves_are_refused_and_play_goes_on(venue, dice):
    alice, bob = await venue.match(1)
    refusals = {
        "move 8-4": "** You must give 2 moves.",
        "move 8-5 6-5 6-5": "** Please don't give more than 2 moves.",
        "move 8/5 6/5": "** first move: legal words are 'bar', 'home', 'off', 'b', 'h' and 'o'.",
        "move 7-4 6-5": "** You can't move from 7 in your first move.",
        "move bar-22 6-5": "** You can't move from bar in your first move.",
        "move 8-5 8-5": "** You can't move 3 points in your second move.",
        "move 8-5 13-12": "** You can't move to 12 in your second move.",
        "move 6-off 6-5": "** You can't move home in your first move.",
    }
    assert await alice.ask(*refusals) == list(refusals.values())
    assert venue.club.counts.illegal_moves == len(refusals)
    assert await alice.ask("roll", "double", "accept") == [
        "** You did already roll the dice.",
        "** You can only double before you roll the dice.",
        "** bob didn't double or resign.",
    ]
    assert await bob.ask("roll", "move 1-2 1-4") == [
        "** It's not your turn to roll the dice.",
        "** It's not your turn to move.",
    ]
    await alice.ask("move 8-5 6-5")
    assert (await bob.ask())[-2:] == ["You roll 3 and 1.", "Please move 2 pieces."]


async def test_cube_resignation_and_crawford(venue, dice):
    alice, bob = await venue.match(3)
    await alice.ask("move 8-5 6-5")
    assert (await bob.ask("double"))[-1] == "You double. Please wait for alice to accept or reject."
    assert await alice.ask("roll") == [
        "bob doubles. Type 'accept' or 'reject'.",
        "** bob has doubled you. Type 'accept' or 'reject'.",
    ]
    board = await alice.board()
    assert (board.was_doubled, board.may_double, board.cube) == (True, (False, False), 1)
    assert await alice.ask("accept", "resign n") == [
        "You accept the double. The cube shows 2.",
        "bob rolls 3 and 1.",
        "You want to resign. bob will win 2 points.",
    ]
    assert (await bob.ask("accept", "join"))[-5:] == [
        "alice wants to resign. You will win 2 points. Type 'accept' or 'reject'.",
        "You accept and win 2 points.",
        "score in 3 point match: bob-2 alice-0",
        "Type 'join' if you want to play the next game, type 'leave' if you don't.",
        "** Please wait for alice to join too.",
    ]
    assert (await alice.board()).turn is WhoseTurn.NOBODY
    await alice.ask("join", "move 8-5 6-5")
    assert (await bob.ask())[-2:] == ["You roll 3 and 1.", "Please move 2 pieces."]
    await alice.ask("resign g")
    assert (await bob.ask("accept"))[-1] == "You win the 3 point match 4-0 ."
    assert await venue.club.wait_for_results(1) == [Result("bob", "alice", 3, (4, 0), on_time=False)]
    assert "  Rating: 1517.22 Experience: 3" in await alice.ask("whois bob")


def test_a_rating_change_captured_on_fibs():
    assert 1808.48 + rating_change(1808.48, 11650, 1540.67, 1, won=True) == pytest.approx(1810.17, abs=0.005)


async def test_a_match_is_resumed_after_a_restart_with_its_dice(venue, dice, tmp_path):
    alice, bob = await venue.match(5, state_dir=tmp_path)
    dice.append((6, 5))
    await alice.ask("move 8-5 6-5")
    await bob.ask("roll")
    before = await bob.board()
    bob.close()
    await alice.until("bob drops connection. The game was saved.")
    await venue.open(state_dir=tmp_path)
    alice, bob = await venue.login("alice"), await venue.login("bob")
    assert (await bob.ask("show saved"))[1] == "**alice              5                0 -  0"
    await bob.ask("invite alice 3")
    assert (await alice.ask())[-1] == "WARNING: Don't accept if you want to continue the saved 5 point match!"
    await bob.sit_down_with(alice)
    assert short(bob.start) == [
        "alice has joined you. Your running match was loaded.",
        "turn: bob.",
        "match length: 5",
        "points for bob: 0",
        "points for alice: 0",
        "board",
        "Please move 2 pieces.",
    ]
    assert await bob.board() == before


async def test_an_unlimited_match_ends_by_leaving(venue, dice):
    alice, bob = await venue.match("unlimited")
    assert (alice.start[0], alice.start[-1][:19]) == (
        "Player bob has joined you for an unlimited match.",
        "board:You:bob:9999:",
    )
    await alice.ask("resign b")
    assert "score in unlimited match: bob-3 alice-0" in await bob.ask("accept", "leave")
    assert (await alice.ask())[-1] == "** Player bob has left the game. The game was saved."


async def whole_match(venue, length, **settings):
    alice, bob = await venue.match(length, **settings)
    await alice.ask("toggle moreboards", "toggle automove", "toggle greedy")
    await play_out(alice, bob, random.Random(1))
    assert len(await venue.club.wait_for_results(1)) == 1
    assert venue.club.counts.illegal_moves == 0
    return alice.transcript + bob.transcript


async def test_every_line_of_a_match_has_a_shape_known_from_fibs(venue):
    def shape(line):
        line = re.sub(r"( (\d+|bar)-(\d+|off))+ \.", " MOVES", re.sub(r"( \d+ o)+$", " OFF", line.rstrip()))
        return re.sub(r"(point|piece)s", r"\1", re.sub(r"-?\d+", "N", re.sub("alice|bob", "NAME", line)))

    known = {shape(record["line"]) for record in shared_records("protocols/fibs-lines.jsonl")}
    transcript = await whole_match(venue, 7)
    lines = [
        line
        for part in transcript.split("ROLLGAMMON")[1:]
        for line in part[part.index("Starting a new") :].split("\r\n")
    ]
    shapes = {shape(line) for line in lines if not re.match(r"$|\d|\*\* Unknown|\*\* Will use", line)}
    assert len(shapes) > 20
    assert shapes - known == set()


async def test_a_misbehaving_club_shows_every_fault_and_the_match_still_ends(venue):
    transcript = await whole_match(venue, 7, misbehave=True, stall_rate=0.05)
    assert re.search(BOARD.pattern + r"\d+ passer_by", transcript)
    assert re.search(r"rolls? \d and \d\.\d+ passer_by", transcript)
    assert re.search(r"Unknown command: '(oard|oll|ove)'", transcript)
    assert {line.split(":")[41] for line in BOARD.findall(transcript) if ":bob:" in line} == {"1", "-1"}


async def test_a_misbehaving_club_forgets_rolls_until_asked(venue, dice, monkeypatch):
    monkeypatch.setattr("bot.club.manners.Manners.forgets_roll", lambda self, after_break: True)
    alice, bob = await venue.match(1)
    await alice.ask("move 8-5 6-5")
    board = await bob.board()
    assert (board.turn, board.player_dice) == (WhoseTurn.PLAYER, None)
    assert await bob.ask("roll") == ["You roll 3 and 1.", "Please move 2 pieces."]


async def test_a_seed_repeats_the_dice(venue):
    openings = []
    for seed in (1, 1, 2):
        alice, _ = await venue.match(1, seed=seed)
        openings.append(alice.start)
    assert openings[0] == openings[1] != openings[2]
