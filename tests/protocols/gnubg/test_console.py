import pytest

from engine.errors import UnreadableError
from protocols.gnubg.console import Errors, FinalScore, count_our_plays, read_errors, read_result

UNFINISHED = "The score (after 1 game) is: gnubg 2, rollgammon 0 (match to 3 points)\n"
FINISHED = "The score (after 2 games) is: gnubg 2, rollgammon 4 (match to 3 points)rollgammon has won the match.\n"
STATISTICS = """
Unforced moves                            34                      26
Error total EMG (MWC)                         -0.120 ( -1.500%)       -3.114 (-59.379%)
Close or actual cube decisions             2                       8
Error total EMG (MWC)                         -0.000 ( -0.000%)      -10.250 (-100.125%)
Error total EMG (MWC)                         -0.120 ( -1.500%)      -13.364 (-159.504%)
"""


def test_the_last_score_of_a_finished_match_is_the_result():
    assert read_result(UNFINISHED + FINISHED) == FinalScore(our_score=4, their_score=2, games=2)
    assert read_result(UNFINISHED) is None


def test_statistics_give_our_column_first():
    assert read_errors(STATISTICS) == (Errors(26, 3.114, 8, 10.25), Errors(34, 0.12, 2, 0.0))
    with pytest.raises(UnreadableError):
        read_errors(FINISHED)


def test_only_our_plays_that_moved_are_counted():
    match_file = """
  1)                             65: 24/18 13/8
  2) 32: 23/21 24/21             66:
  3)  Doubles => 2                Takes
  4) 44: 24/20 20/16 16/12* 6/2* 43: 25/22
  5) 61:                         21: 25/23* 25/24
  6) 21: 2/0 1/0
"""
    assert count_our_plays(match_file) == 3
