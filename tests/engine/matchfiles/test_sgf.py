import re

import pytest
from hypothesis import given, settings

from engine.errors import UnreadableError
from engine.matchfiles.mat_writing import write_mat
from engine.rules.ids import position_id
from engine.rules.position import Position
from engine.rules.stakes import Owner
from tests.engine.matchfiles.samples import random_match, read
from tests.engine.rules.support import chances, gnubg, needs_gnubg, quick

SGF = """(;FF[4]GM[6]MI[length:5][game:0][ws:4][bs:1]PW[Zoë \\] Ann]PB[bob]RU[Crawford:CrawfordGame]RE[B+2R]
;W[31hefe]C[a comment (with; marks\\])]
(;B[42qusu]
;W[65xrrm])
(;B[66agag]))
"""


def test_the_main_line_is_read_and_comments_are_passed_over():
    match = read(SGF)
    (game,) = match.games
    assert (match.length, match.names, match.notes) == (5, ("Zoë ] Ann", "bob"), ())
    assert (game.score, game.is_crawford, game.winner, game.points) == ((4, 1), True, 1, 2)
    assert [(action.seat, sorted(action.steps)) for action in game.actions] == [
        (0, [(6, 5), (8, 5)]),
        (1, [(6, 4), (8, 4)]),
        (0, [(18, 13), (24, 18)]),
    ]


@needs_gnubg
def test_gnubgs_sgf_of_a_match_reads_as_the_match(tmp_path):
    text = write_mat(random_match(4, length=5).transcript(("ann", "bob")))
    (tmp_path / "a.mat").write_text(text)
    gnubg(tmp_path, f"import mat {tmp_path}/a.mat", f"save match {tmp_path}/a.sgf")
    assert read((tmp_path / "a.sgf").read_text()) == read(text)


@needs_gnubg
def test_a_position_and_a_cube_that_gnubg_set_up(tmp_path):
    position = Position.of({25: 1, 13: 2, 6: 3}, {25: 2, 8: 2, 5: 4})
    setup = ["new match 5", "set turn 1", f"set board {position_id(position)}", "set cube value 4", "set cube owner 0"]
    gnubg(tmp_path, *setup, "set dice 3 1", "bar/22 6/5", f"save match {tmp_path}/a.sgf")
    action = read((tmp_path / "a.sgf").read_text()).games[0].actions[-1]
    stakes = action.situation.stakes
    assert (action.seat, action.situation.position, action.is_illegal) == (1, position, False)
    assert (stakes.cube, stakes.owner) == (4, Owner.THEIRS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SGF.replace("GM[6]", "GM[1]"), "line 1: this SGF is of another game"),
        (SGF.replace("length:5", "length:x"), "line 1: MI[length] must be a number"),
        (SGF.replace("31hefe", "31hef"), "line 2: '31hef' is not a move"),
        (SGF[: SGF.index("rrm")], "line 4: 'W[65x' is not SGF"),
        (SGF[: SGF.index(";W[65")], "line 3: the file ends in the middle of a game"),
        (SGF + SGF, "line 6: a second match starts here"),
    ],
    ids=lambda value: value[:40],
)
def test_an_error_names_the_line_and_the_cause(text, message):
    with pytest.raises(UnreadableError, match=re.escape(f"a.txt, {message}")):
        read(text)


SCRAPS = [*"()[];\\:0179azy\n", ";W[double]", ";B[take]", ";B[drop]", ";AW[a][y]AB[a]", ";AE[a:y]", ";CV[3]", ";CP[w]"]


@settings(quick, max_examples=400)
@given(chances)
def test_a_damaged_file_is_read_or_refused_with_its_line(chance):
    text = SGF
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(text))
        text = text[:at] + chance.choice(SCRAPS) + text[at + chance.choice([0, 0, 1, 5]) :]
    try:
        assert read(text).games
    except UnreadableError as error:
        assert re.fullmatch(r"a\.txt, line \d+: .+", str(error))
