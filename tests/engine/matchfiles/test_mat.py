import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bot.thinker.review.files import read_match_file
from engine.errors import UnreadableError
from engine.matchfiles import written
from engine.matchfiles.mat_writing import write_mat
from engine.matchfiles.reading import MAX_MATCH_BYTES
from engine.rules.match_log import GameEnded, GameStarted, Moved
from engine.rules.plays import after_steps
from engine.rules.position import Position
from engine.rules.stakes import Owner
from tests.engine.matchfiles.samples import SHORT, game_of, kinds, random_match, read, shared_index, shared_match
from tests.engine.rules.support import chances, quick


def test_a_short_match():
    match = read(SHORT)
    first, second = match.games
    assert (match.length, match.names, match.notes) == (5, ("Zoë Ann", "bob"), ())
    assert kinds(first) == [(1, "move"), (0, "move"), (1, "move"), (0, "double"), (1, "take"), (0, "roll")]
    assert kinds(second) == [(0, "move"), (1, "double"), (0, "pass")]
    assert [(game.score, game.winner, game.points) for game in match.games] == [((0, 0), 1, 2), ((0, 2), 1, 1)]
    assert [action.is_opening for action in second.actions] == [True, False, False]
    last = first.actions[-1].situation
    assert last.position == Position.of({24: 1, 23: 1, 13: 5, 8: 2, 6: 5, 2: 1}, {24: 2, 13: 5, 8: 1, 6: 3, 5: 2, 4: 2})
    assert (last.stakes.cube, last.stakes.owner, last.dice) == (2, Owner.THEIRS, (2, 1))


@pytest.mark.parametrize(
    "retyped",
    [str.upper, lambda text: re.sub(" {2,}", "\t", text), lambda text: text.replace(" ", "\xa0"), "{}\x1a".format],
)
def test_case_and_kinds_of_space_do_not_matter(retyped):
    assert read(retyped(SHORT)).games == read(SHORT).games


def test_an_opening_play_that_has_lost_its_indent_is_still_the_right_players():
    assert read(re.sub(" +", " ", SHORT)).games == read(SHORT).games


def test_players_keep_their_seats_when_a_game_swaps_the_columns():
    swapped = (
        "Game 2\nbob : 2      Zoë Ann : 0\n 1)" + " " * 30 + "65: 24/13\n 2) Doubles => 2    Drops\n  Wins 1 point"
    )
    assert read(SHORT[: SHORT.index("Game 2")] + swapped).games == read(SHORT).games


@pytest.mark.parametrize(
    ("line", "names"),
    [(" : 0      b : 0", ("", "b")), ("#a 7 : 0     : 0", ("#a 7", "")), ("a\x1b[2J : 0  b:c : 0", ("a [2J", "b:c"))],
)
def test_names(line, names):
    assert read(f"3 point match\nGame 1\n{line}\n").names == names


@settings(quick, max_examples=8)
@given(st.integers(0, 1 << 32))
def test_what_the_referee_saw_is_read_back(seed):
    referee = random_match(seed)
    match = read(write_mat(referee.transcript(("a", "b"))))
    starts, ends, moves = (
        [entry for entry in referee.log if type(entry) is kind] for kind in (GameStarted, GameEnded, Moved)
    )
    assert [(game.score, game.is_crawford) for game in match.games] == [(one.score, one.is_crawford) for one in starts]
    assert [(game.winner, game.points) for game in match.games] == [(end.winner, end.points) for end in ends]
    actions = [action for game in match.games for action in game.actions if action.kind == "move"]
    for action, moved in zip(actions, moves, strict=True):
        position = action.situation.position
        assert (action.seat, after_steps(position, action.steps)) == (moved.seat, after_steps(position, moved.steps))
    assert match.notes == ()


def test_our_export_may_set_up_a_position_before_the_result_and_add_a_closing_game():
    short = read(game_of(("31: 8/5 6/5", ""), ("Wins 4 points", ""), length=7))
    text = write_mat(replace(short, score=(8, 0), winner=0))
    match = read(text)
    assert text.count("; Set Pos=") == 2
    assert [(kinds(game), game.winner, game.points) for game in match.games] == [([(0, "move")], 0, 4)]
    assert [kinds(game) for game in read(text.replace("There was no", "")).games] == [[(0, "move")], []]


def test_a_last_roll_without_a_play_was_cut_off_by_a_resignation():
    match = read(game_of(("31: 8/5 6/5", "42:"), ("Wins 1 point", "")))
    assert (kinds(match.games[0]), match.notes) == ([(0, "move"), (1, "roll")], ())


@pytest.mark.parametrize(
    ("header", "answer", "is_crawford"),
    [("", "42: 8/4 6/4", True), ('; [Crawford "Off"]\n', "42: 8/4 6/4", False), ("", "Doubles => 2", False)],
)
def test_the_crawford_game(header, answer, is_crawford):
    assert read(game_of(("31: 8/5 6/5", answer), score=(4, 1), header=header)).games[0].is_crawford is is_crawford


def test_a_beaver_leaves_the_cube_on_four_with_the_taker():
    rows = ("31: 8/5 6/5", "Doubles => 2"), ("Beavers => 4", "Takes"), ("", "42: 8/4 6/4")
    game = read(game_of(*rows, length=0, header='; [Jacoby "On"]\n')).games[0]
    stakes = game.actions[-1].situation.stakes
    assert kinds(game) == [(0, "move"), (1, "double"), (0, "beaver"), (1, "move")]
    assert (stakes.cube, stakes.owner, stakes.jacoby) == (4, Owner.THEIRS, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: the file is empty"),
        ("Dear Ann,\nhello", "line 1: this is no match file"),
        ("5 point match\n", "line 1: the file ends before its first game"),
        ("100 point match\n", "line 1: a match is 1 to 99 points long"),
        (SHORT.replace("bob : 0", "bob : 5"), "line 6: no game is played at 0-5"),
        (game_of(("71: 8/1 6/5", "")), "line 4: dice must be"),
        (SHORT + SHORT, "line 18: a second match starts here"),
        ('; [Variation "LongGammon"]\n' + SHORT, "line 1: only backgammon and Nackgammon can be read, not 'Long"),
        (SHORT + "x" * 1001, "line 16: the line is longer than the limit of 1,000"),
        ("0 point match\n" + "Game 1\na : 0  b : 0\n" * 1001, "line 2003: the match is longer than the limit of 1,000"),
    ],
    ids=lambda value: value[:40],
)
def test_an_error_names_the_line_and_the_cause(text, message):
    with pytest.raises(UnreadableError, match=re.escape(f"a.txt, {message}")):
        read(text)


def test_limits_of_size(monkeypatch):
    with pytest.raises(UnreadableError, match="is larger than the limit of 16,777,216 bytes"):
        read_match_file(b" " * (MAX_MATCH_BYTES + 1), "a.txt")
    monkeypatch.setattr(written, "MAX_ACTIONS", 3)
    with pytest.raises(UnreadableError, match="line 9: the match is longer than the limit of 3 actions"):
        read(SHORT)


SCRAPS = [
    *"0123456789:/()* \n;?²٣",
    *("Takes", "Drops", " Doubles => 2 ", "Beavers", " Wins 1 point", "Game 3\n", "66: ", "bar", "off"),
    "\n; Set Pos=-A----------------------a-/2\n",
    "\n; Set Pos=------------------------a-/99\n",
]


@settings(quick, max_examples=400)
@given(chances)
def test_a_damaged_file_is_read_or_refused_with_its_line(chance):
    text = SHORT
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(text))
        text = text[:at] + chance.choice(SCRAPS) + text[at + chance.choice([0, 1, 5, 30]) :]
    try:
        assert read(text).games
    except UnreadableError as error:
        assert re.fullmatch(r"a\.txt, line \d+: .+", str(error))


def test_every_shared_match_loads_and_its_results_add_up():
    for entry in shared_index():
        match = shared_match(entry["file"])
        assert (match.length, len(match.games), match.notes) == (entry["length"], entry["games"], ()), entry["file"]
        for game, following in zip(match.games, match.games[1:], strict=False):
            assert following.score[game.winner] == game.score[game.winner] + game.points
    assert shared_match("gnubg.sgf") == shared_match("gnubg.mat")
