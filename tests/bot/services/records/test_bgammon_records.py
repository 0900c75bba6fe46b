"""What only bgammon.org does is recorded as it happened, and exported with that server's score."""

import pytest

from bot.services.records.matches import mat_text
from engine.rules.plays import after_steps
from engine.rules.position import OPENING, Position
from tests.bot.fakes import FakeThinker
from tests.bot.services.records.rig import alice_at
from tests.bot.services.records.support import scores_by_gnubg
from tests.engine.rules.support import needs_gnubg
from tests.protocols.bgammon.server import PERSON_NAME, board_frame, frame

US = "BOT_alpha"
SEATED = frame("welcome", PlayerName=US), frame("joined", US)
THEY_OPENED = after_steps(OPENING, [(8, 5), (6, 5)]).flipped()
WE_ANSWERED = after_steps(THEY_OPENED, [(24, 18), (18, 13)])
OPENING_TURNS = (
    board_frame(dice=(3, 1), Turn=2),
    board_frame(THEY_OPENED, dice=(6, 5), Turn=1),
    board_frame(WE_ANSWERED, Turn=2),
)
THEY_DOUBLE = board_frame(WE_ANSWERED, Turn=2, DoubleOffered=True)
THEY_RESIGN = frame("win", US, Resigned=PERSON_NAME)


async def recorded(folder, *connections):
    async with alice_at(folder, "bgammon", FakeThinker()) as alice:
        for frames in connections:
            alice.connect()
            await alice.hear(*SEATED, *frames)
        alice.connect()
        return await alice.records()


@pytest.mark.parametrize(
    "connections",
    [
        [[board_frame(), frame("left", PERSON_NAME), frame("joined", PERSON_NAME), board_frame(), *OPENING_TURNS]],
        [[board_frame()], [board_frame(dice=(6, 0)), *OPENING_TURNS]],
    ],
    ids=["theirs", "ours"],
)
async def test_a_drop_before_the_opening_roll_leaves_one_record(tmp_path, connections):
    [record] = await recorded(tmp_path, *connections)
    assert len(record.games[0].actions) == 2


async def test_a_doubler_who_resigns_was_not_doubled(tmp_path):
    [record] = await recorded(tmp_path, [*OPENING_TURNS, THEY_DOUBLE, THEY_RESIGN, board_frame(score=(3, 0))])
    game = record.games[0]
    assert [(turn.kind, turn.seat == 0) for turn in game.actions[2:]] == [("double", False)]
    assert (game.winner, game.points, game.ending) == (0, 3, "resigned")


async def test_a_short_play_keeps_its_dice_and_is_marked_illegal(tmp_path):
    short = after_steps(WE_ANSWERED.flipped(), [(13, 10)]).flipped()
    then = [board_frame(short, dice=(6, 1), Turn=1), board_frame(after_steps(short, [(13, 7), (8, 7)]), Turn=2)]
    [record] = await recorded(tmp_path, [*OPENING_TURNS, board_frame(WE_ANSWERED, dice=(4, 3), Turn=2), *then])
    [game] = record.games
    assert (game.actions[2].situation.dice, game.actions[2].steps, game.gap) == ((4, 3), ((13, 10),), None)
    assert [turn.is_illegal for turn in game.actions] == [False, False, True, False]
    assert "action 3 (13/10): illegal" in mat_text(record)


async def test_their_resignation_ends_the_match_though_the_last_board_is_lost(tmp_path):
    [record] = await recorded(tmp_path, [board_frame(WE_ANSWERED, (3, 0), Turn=2), THEY_RESIGN])
    assert (record.match.won, record.match.my_score, record.games[0].ending) == (True, 6, "resigned")


TAKEN = {"DoubleValue": 2, "DoublePlayer": 1}
RACE = Position.of({6: 5, 5: 5}, {6: 5, 4: 4})
ENDINGS = {
    "a pass for three points": ([*OPENING_TURNS, THEY_DOUBLE, frame("win", PERSON_NAME, Resigned=US)], (0, 3)),
    "a take, then a resignation": (
        [*OPENING_TURNS, THEY_DOUBLE, board_frame(WE_ANSWERED, Turn=2, **TAKEN), THEY_RESIGN],
        (6, 0),
    ),
    "a double, then a resignation": ([*OPENING_TURNS, THEY_DOUBLE, THEY_RESIGN], (3, 0)),
    "cube turns after a gap": (
        [
            board_frame(RACE, Turn=2, DoubleOffered=True),
            board_frame(RACE, Turn=2, dice=(2, 1), **TAKEN),
            board_frame(
                raced := after_steps(RACE.flipped(), [(6, 4), (6, 5)]).flipped(), Turn=1, DoubleOffered=True, **TAKEN
            ),
            board_frame(raced, Turn=1, DoubleValue=4, DoublePlayer=2),
            frame("win", PERSON_NAME, Resigned=US),
        ],
        (0, 4),
    ),
    "a cube that was never seen": (OPENING_TURNS, (0, 8)),
    "more games than one were missed": (OPENING_TURNS, (7, 1)),
}


@needs_gnubg
@pytest.mark.parametrize(("frames", "score"), ENDINGS.values(), ids=ENDINGS)
async def test_gnubg_shows_the_servers_score(tmp_path, frames, score):
    last = board_frame(score=score, Winner=1 + (score[0] < score[1]), Points=3)
    to_three = [one.replace('"Points": 5', '"Points": 3') for one in frames]
    assert scores_by_gnubg(tmp_path, await recorded(tmp_path, [*to_three, last])) == [score]
