from dataclasses import replace

import pytest
from hypothesis import given

from engine.errors import RulesError, UnreadableError
from engine.rules.fibs_board import Colour, WhoseTurn, read_board, write_board
from engine.rules.position import Position
from engine.rules.stakes import Owner, Situation, Stakes
from tests.engine.rules.support import quick, shared_records, situations

# We are X, on the bar, with 6-2 to play; the opponent owns the cube and has borne off two checkers.
LINE = (
    "board:You:bob:5:1:2:-1:5:4:4:0:0:0:0:0:0:0:0:0:0:0:0:0:0:0:-9:-5:0:0:0:0:0"
    ":-1:6:2:0:0:2:0:1:0:-1:1:25:0:0:2:1:0:2:0:0:0"
)
POSITION = Position.of({25: 1, 6: 9, 5: 5}, {1: 5, 2: 4, 3: 4})
BOARD = read_board(LINE)


def with_field(index, value):
    fields = LINE.split(":")
    fields[index] = str(value)
    return ":".join(fields)


def test_the_x_side_is_turned_into_its_own_view():
    assert BOARD.situation() == Situation(POSITION, Stakes(5, 1, 2, 2, Owner.THEIRS), (6, 2))
    assert (BOARD.colour, BOARD.renumbered(8)) == (Colour.X, 17)
    assert write_board(BOARD) == LINE


def test_on_their_turn_the_situation_is_theirs():
    board = replace(BOARD, turn=WhoseTurn.OPPONENT, player_dice=None, opponent_dice=(3, 3))
    assert board.situation() == Situation(POSITION.flipped(), Stakes(5, 2, 1, 2, Owner.MINE), (3, 3))


@pytest.mark.parametrize("turn", [WhoseTurn.PLAYER, WhoseTurn.OPPONENT])
def test_a_waiting_double_is_the_doublers_whoever_is_said_to_be_on_turn(turn):
    waiting = replace(BOARD, turn=turn, player_dice=None, may_double=(False, False))
    assert waiting.situation() == Situation(POSITION, Stakes(5, 1, 2, 2, Owner.MINE))
    assert replace(waiting, was_doubled=True).situation() == Situation(
        POSITION.flipped(), Stakes(5, 2, 1, 2, Owner.MINE)
    )


@pytest.mark.parametrize(
    ("score", "cube", "did_crawford", "expected"),
    [((4, 2), 1, False, True), ((4, 2), 1, True, False), ((4, 2), 2, False, False), ((4, 4), 1, False, False)],
)
def test_the_crawford_game_are_dice_inferred(score, cube, did_crawford, expected):
    assert replace(BOARD, score=score, cube=cube, did_crawford=did_crawford).stakes().is_crawford is expected


def test_9999_is_unlimited():
    assert read_board(with_field(3, 9999)).length == 0


@pytest.mark.parametrize(("index", "value"), [(7, 6), (46, 1), (47, 0), (6, 1), (33, 7), (34, 0)])
def test_a_board_that_does_not_add_up_is_refused(index, value):
    with pytest.raises(RulesError):
        read_board(with_field(index, value))


@pytest.mark.parametrize(("index", "value"), [(7, "x"), (7, ""), (7, "9" * 5000), (41, 0), (42, 2), (32, 5)])
def test_a_malformed_field_is_named(index, value):
    with pytest.raises(UnreadableError, match=f"field {index}"):
        read_board(with_field(index, value))


@quick
@given(situations)
def test_both_colours_read_back(situation):
    for colour in Colour:
        board = replace(BOARD, position=situation.position, colour=colour, direction=-colour)
        assert read_board(write_board(board)) == board


@pytest.mark.parametrize("name", ["boards", "lines"])
def test_captured_boards(name):
    records = [r for r in shared_records(f"protocols/fibs-{name}.jsonl") if "player_points" in r.get("decode", {})]
    assert records
    for record in records:
        fields, expected = record["line"].split(":")[:53], record["decode"]
        fields[52] = fields[52][0]  # another line may be fused on
        board = read_board(":".join(fields))
        for side, key in ((board.position.mine, "player_points"), (board.position.theirs, "opponent_points")):
            assert {str(point): side[point] for point in range(1, 25) if side[point]} == expected[key]
        assert (board.colour.name, board.turn.name.lower()) == (expected["colour"], expected["turn"])
        assert write_board(board).split(":")[:50] == fields[:50]
