"""All that can be graded is kept, what was assumed is said, and no player is blamed for the file."""

import re

import pytest

from engine.matchfiles.mat_writing import write_mat
from engine.matchfiles.written import NACKGAMMON
from engine.review.appraiser import Appraiser
from engine.review.match import review_match
from engine.rules.transcript import after, fingerprint
from tests.engine.matchfiles.samples import (
    AFTER_SLIP,
    BLITZ,
    NACK_PLAYS,
    SHORT,
    SLIP,
    game_of,
    kinds,
    random_match,
    read,
    snowie,
)
from tests.engine.rules.support import gnubg, needs_gnubg

QUICK = Appraiser(seconds=0)
GAMMON = "; Set Pos=-A-----------------o------/0\n"


def illegal(match):
    return [action.is_illegal for game in match.games for action in game.actions]


def cube_decisions(match):
    return [one for one in review_match(match, QUICK)["decisions"] if one["kind"] != "play"]


@pytest.mark.parametrize(("header", "rules"), [('; [CubeLimit "1"]\n', {}), ("", {"cube": False})])
def test_without_a_cube_no_double_is_missed_and_plays_are_cubeless(header, rules):
    def last_equity(match):
        return review_match(match, QUICK)["decisions"][-1]["best"]["equity"]

    usual, cubeless = read(game_of(*BLITZ, length=0)), read(game_of(*BLITZ, length=0, header=header), **rules)
    assert any(one["severity"] for one in cube_decisions(usual))
    assert (cube_decisions(cubeless), "without the cube" in cubeless.notes[0]) == ([], True)
    chances = review_match(cubeless, QUICK)["decisions"][-1]["best"]["chances"]
    worth = sum(chance * points for chance, points in zip(chances, (1, 2, 3, -1, -2, -3), strict=True))
    assert last_equity(cubeless) == pytest.approx(worth, abs=0.002) != last_equity(usual)


def test_sgf_says_when_there_was_no_cube():
    assert not read("(;GM[6]MI[length:0]RU[NoCube];W[31hefe])").rules.cube


def test_unstated_rules_are_named_and_can_be_set():
    text = game_of(*BLITZ, ("Wins 1 point", ""), length=0)
    assumed, chosen = read(text), read(text, jacoby=True, beavers=False)
    assert [re.search(r"--\w+", note)[0] for note in assumed.notes] == ["--jacoby", "--beavers"]
    assert chosen.notes == ("Graded with the Jacoby rule, as asked", "Graded without beavers, as asked")
    assert cube_decisions(chosen)[-1]["loss"] > cube_decisions(assumed)[-1]["loss"]
    assert not read(game_of(*BLITZ, score=(4, 0)), crawford=False).games[0].is_crawford


@pytest.mark.parametrize(("points", "is_jacoby"), [(1, True), (2, False)])
def test_a_gammon_with_a_centred_cube_shows_whether_the_jacoby_rule_held(points, is_jacoby):
    match = read(game_of(length=0) + GAMMON + f" 1) 21: 1/off\n Wins {points} points")
    assert (match.rules.jacoby, any("--jacoby" in note for note in match.notes)) == (is_jacoby, False)


def test_the_game_goes_on_from_the_position_in_snowies_illegal_play():
    match = read(SLIP)
    assert (illegal(match), match.games[0].actions[2].situation.position) == ([False, True, False, False], AFTER_SLIP)
    assert read(SLIP.replace(snowie(AFTER_SLIP), snowie(AFTER_SLIP.flipped(), "bob"))) == match


@needs_gnubg
def test_gnubg_reads_snowies_position_as_we_do_and_its_sgf_keeps_the_illegal_play(tmp_path):
    (tmp_path / "a.mat").write_text(" " + SLIP.replace("\n", "\n "))
    gnubg(tmp_path, f"import mat {tmp_path}/a.mat", f"save match {tmp_path}/a.sgf")
    text = (tmp_path / "a.sgf").read_text()
    assert "DI[62]" in text and read(text).games == read(SLIP).games


@pytest.mark.parametrize(
    "text",
    [
        game_of(("", f"12: {snowie(NACKGAMMON)}"), *NACK_PLAYS),
        game_of(*NACK_PLAYS, header='; [Variation "Nackgammon"]\n'),
        "(;GM[6]MI[length:5]RU[Nackgammon];W[21wuwv];B[43beei])",
    ],
)
def test_nackgammon_is_graded_from_its_own_position(text):
    first = (match := read(text)).games[0].actions[0]
    assert (first.situation.position, first.is_opening, illegal(match)) == (NACKGAMMON, True, [False, False])


@pytest.mark.parametrize(("play", "onward"), [("8/4 6/5", "4/2 5/4"), ("8/5 6/7", "7/5 6/5"), ("Cannot Move", "8/5")])
def test_an_illegal_play_is_marked_and_stands(play, onward):
    match = read(game_of((f"31: {play}", "42: 8/4 6/4"), (f"21: {onward}", "Wins 1 point")))
    assert illegal(match) == [True, False, False]
    assert match.notes == (f"Game 1, line 4: {play.replace('Cannot Move', 'not moving')} is not a legal play of 3-1",)
    assert [one["illegal"] for one in review_match(match, QUICK)["players"]] == [1, 0]


@pytest.mark.parametrize("unwritten", ["", "???", "Cannot Move", "bar/x"])
def test_the_one_legal_play_is_filled_in(unwritten):
    def match_with(play):
        return read(game_of(*BLITZ[:2], ("42: 8/4 6/4", f"65: {play}"), ("21: 13/10", "52: bar/20 13/11")))

    match = match_with(unwritten)
    assert (fingerprint(match), any(illegal(match))) == (fingerprint(match_with("bar/20")), False)
    assert "only bar/20 is legal" in match.notes[-2]


@pytest.mark.parametrize("slip", ["", "3/2"])
def test_a_play_that_is_missing_or_garbled_is_worked_out_if_the_later_plays_leave_no_doubt(slip):
    match = random_match(2, length=1).transcript(("a", "b"))
    found = read(re.sub(r"(?<=\d\d:) [\d/*]+ [\d/*]+", f" {slip}".ljust(9), write_mat(match), count=1))
    assert (fingerprint(found), found.games[0].actions[0].is_inferred) == (fingerprint(match), True)
    assert found.notes[0].endswith("fits the later plays")


@pytest.mark.parametrize("cell", ["31: 9/5", "31: 13/12 13/10", "31: 5/8", "31: 8/x", "31:", "71: 8/1 6/5", "8/5 6/5"])
def test_a_play_that_cannot_be_followed_costs_the_rest_of_its_game_and_blames_nobody(cell):
    match = read(SHORT.replace("31: 8/5 6/5", cell))
    assert {action.kind for action in match.games[0].actions} <= {"roll"} and not any(illegal(match))
    assert (match.games[0].points, match.games[1]) == (2, read(SHORT).games[1])
    assert match.notes[-1].startswith("Game 1, line 7: ") and match.notes[-1].endswith("are left out")


def test_a_missing_turn_loses_the_position_unless_that_roll_may_have_been_blocked():
    lost = read(game_of(("", "31: 8/5 6/5"), ("", "42: 8/4 6/4"), ("21: 13/10", "")))
    assert (kinds(lost.games[0]), lost.games[0].gaps) == ([(1, "move")], (1,))
    blocked = read(game_of(BLITZ[0], (BLITZ[1][0], ""), *BLITZ[2:]))
    assert (len(blocked.games[0].actions), "could not be played" in blocked.notes[0]) == (5, True)


@pytest.mark.parametrize(
    "rows",
    [
        [("31: 8/5 6/5", "64: 24/18 13/9"), ("21: 13/10", "52: 18/11"), ("52: 18/11", "Wins 1 point")],
        [("31: 8/5 6/5", "64: 24/18 13/9"), ("21: 13/10", "52: 13/6"), ("52: 13/6", "Wins 1 point")],
        [("31: 8/5 6/5", "64: 24/18 13/9"), ("", "64: 24/18 13/9"), ("21: 13/10", "52: 13/6"), ("", "Wins 1 point")],
    ],
)
def test_a_roll_that_is_written_twice_counts_once(rows):
    match = read(game_of(*rows))
    assert (illegal(match), ["repeats the one before" in note for note in match.notes]) == ([False] * 4, [True])


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("  1)       ", "  1) bob : 2", "line 7: 'bob : 2' is no roll"),
        ("  3)  Doubles", "bob wins on the dice\n  3)  Doubles", "line 9: 'bob wins on the dice' is no roll"),
        ("42: 8/4 6/4", "42: 8/4 6/4 good point", "line 8: 'good point' is no roll"),
        ("Takes", "Takes  quickly", "line 9: 'quickly' is no roll"),
        (
            "Doubles => 2                Takes",
            "Dubbles => 2                Takes",
            "line 9: the double before this take",
        ),
        ("Takes", "", "line 10: the double before this roll has no answer"),
        ("21: ????                     Wins 2 points", "21: ????\n  5)  Resign", "line 11: 'Resign' is read as a"),
        ("bob : 2", "bob", "line 13: the score is not given"),
        (" Zoë Ann : 0                     bob : 2\n", "", "line 13: the score is not given"),
        ("bob : 2", "bob : 5", "line 13: no game is played at 0-5 in a match to 5, so the score is taken to be 0-2"),
    ],
)
def test_a_slip_in_one_cell_changes_no_grade(old, new, note):
    def figures(match):
        return review_match(match, QUICK)["players"], [(game.score, game.winner, game.points) for game in match.games]

    match = read(SHORT.replace(old, new, 1))
    assert figures(match) == figures(read(SHORT))
    assert note in match.notes[-1]


def test_a_game_after_the_end_of_the_match_is_left_out():
    match = read(SHORT.replace("5 point", "2 point"))
    assert (len(match.games), match.winner) == (1, 1)
    assert match.notes == ("Game 2, line 13: the match is over, so this game is left out",)


def test_a_damaged_move_in_sgf_costs_only_the_rest_of_its_game():
    match = read("(;GM[6]MI[length:5]RE[W+1];W[31hefe];B[42qus];W[21mj])(;GM[6]MI[length:5][game:1][ws:1];W[31hefe])")
    assert [len(game.actions) for game in match.games] == [1, 1]
    assert after(match.games[0].actions[0]).position.mine[5] == 2
