from contextlib import closing

import pytest

from bot.services.records.database import open_for_writing
from bot.services.records.gradings import Grading
from bot.services.records.imports import SourceFile, store_import
from bot.services.records.mistakes import drill_order, mistakes_of, note_answer
from engine.review.appraiser import Appraiser
from engine.review.match import review_match
from tests.engine.matchfiles.samples import SHORT, read

ANN, DAY = "zoë ann", 24 * 3600


@pytest.fixture
def folder(tmp_path):
    match = read(f'; [EventDate "2025.03.09"]\n{SHORT}')
    with closing(open_for_writing(tmp_path)) as database:
        store_import(
            database, match, Grading.of(match, review_match(match, Appraiser(seconds=0))), SourceFile("a", "b", 0)
        )
    return tmp_path


@pytest.mark.parametrize(
    ("topic", "period", "played"),
    [
        ("", "", {"24/23 8/2", "double", "pass"}),
        ("checker", "2025-03", {"24/23 8/2"}),
        ("cube", "2025-W10", {"double", "pass"}),
        ("wrong pass", "2025-03-09", {"pass"}),
        ("opening", "2024", set()),
        ("race", "", set()),
    ],
)
def test_mistakes_are_chosen_by_topic_and_period(folder, topic, period, played):
    assert {one.played for one in mistakes_of(folder, ANN, topic, period)} == played


def test_right_answers_wait_ever_longer_and_a_miss_starts_again(folder):
    def answer(is_right, now):
        return note_answer(folder, ANN, mistakes_of(folder, ANN, "checker")[0], is_right, now) - now

    assert [answer(True, day * DAY) / DAY for day in (0, 1, 4)] == [1, 3, 9]
    assert answer(True, 5 * DAY) == 8 * DAY  # too early to count
    assert (answer(False, 6 * DAY), answer(True, 7 * DAY)) == (120, DAY)
    assert {one.due_at for one in mistakes_of(folder, "bob")} == {None}


def test_a_missed_problem_comes_back_before_new_and_known_ones(folder):
    def order(now):
        return [one.played for one in drill_order(mistakes_of(folder, ANN) * 2, now)]

    known, missed, new = mistakes_of(folder, ANN)
    assert order(0) == [known.played, missed.played, new.played]
    note_answer(folder, ANN, known, True, 0)
    note_answer(folder, ANN, missed, False, DAY)
    assert order(DAY + 119) == [known.played, new.played, missed.played]
    assert order(DAY + 120) == [missed.played, known.played, new.played]
