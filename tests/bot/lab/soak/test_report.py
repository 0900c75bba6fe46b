"""The soak's verdict. The soak itself is too long for this suite."""

from dataclasses import replace

import pytest

from bot.club.results import Result
from bot.club.tournament import Pairing, Tournament
from bot.lab.soak.report import RecordFigures, SoakReport, UsageSample, check_records, levels_of
from bot.lab.soak.rig import ENTRANT
from bot.lab.soak.tournaments import judge
from tests.bot.services.records.support import frozen_records


def levels(memory_mb_per_match=0.0, files_per_match=0.0):
    return levels_of(
        [UsageSample(n, 200 + n * memory_mb_per_match, 25 + n * files_per_match, 50) for n in range(501)], 500
    )


RECORDS = RecordFigures(499, 0, 1, 0, 9000, 7000, 6000, 0)
GOOD = SoakReport(500, 500, 8, 300.0, {"connection cut": 9}, 0, 0, RECORDS, levels(), 0, 0)


def test_a_flat_run_passes():
    assert list(GOOD.lines())[-1] == "Passed."


@pytest.mark.parametrize(
    ("change", "failure"),
    [
        ({"matches": 499}, "came to a stop"),
        ({"illegal_moves": 1}, "illegal moves: 1"),
        ({"flag_falls": 1}, "flag falls: 1"),
        ({"exit_status": None}, "exit status"),
        ({"levels": levels(memory_mb_per_match=0.05)}, "memory_mb grew"),
        ({"levels": levels(files_per_match=0.02)}, "open_files grew"),
        ({"records": replace(RECORDS, agreeing=498)}, "without a record: 1"),
        ({"records": replace(RECORDS, on_the_cluster_after_outage=0)}, "cluster was not used"),
    ],
)
def test_each_failure_is_named(change, failure):
    [found] = replace(GOOD, **change).failures()
    assert failure in found


def test_records_are_held_against_the_servers_results(tmp_path):
    frozen_records(tmp_path)
    right = check_records(tmp_path, [Result("alice", "bob", 5, (5, 2), False)], None)
    wrong = check_records(tmp_path, [Result("bob", "alice", 5, (5, 2), False)], None)
    assert (right.agreeing, right.wrong, right.unfinished, right.decisions) == (1, 0, 1, 93)
    assert (wrong.agreeing, wrong.wrong) == (0, 1)


@pytest.mark.parametrize(
    ("winner", "forfeits"), [(ENTRANT, []), ("bob", ["rounds forfeited: 1"]), (None, ["rounds forfeited: 1"])]
)
def test_a_forfeit_and_a_tournament_that_the_records_lack_fail_it(tmp_path, winner, forfeits):
    pairing = Pairing(tag="T1R1M1", round=1, players=(ENTRANT, "bob"), is_open=False, winner=winner)
    settings, ratings = {"id": 1, "title": "Soak", "format": "round_robin"}, {ENTRANT: 1500, "bob": 1500}
    event = Tournament(settings=settings, state="finished", ratings=ratings, rounds=[[pairing]])
    failures = replace(GOOD, tournaments=judge([event], tmp_path, 2, 0)).failures()
    assert list(failures) == ["only 1 of 2 tournaments came to an end", *forfeits, "tournaments with a wrong record: 1"]
