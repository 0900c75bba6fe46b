"""When a lack of CPU becomes a warning and a health problem, on a clock of our own."""

import logging
from types import SimpleNamespace

import pytest

from bot.config.thinking import ClusterSettings
from bot.daemon.events import Decided
from bot.services.monitor.starvation import Starvation
from tests.bot.fakes import FakeThinker

CLEAR, SEARCHED = ("net", False), ("trials", False)
NO_LOOK_AHEAD, NO_TRIALS = ("net", True), ("look-ahead", True)


class Load:
    def __init__(self, **cluster):
        self.now = 0.0
        daemon = SimpleNamespace(config=SimpleNamespace(cluster=ClusterSettings(**cluster)), thinker=FakeThinker())
        self.starvation = Starvation(daemon, lambda: self.now)

    def run(self, seconds, each_second=()):
        """Returns the problem at the end."""
        for _ in range(seconds):
            self.now += 1
            for search in each_second:
                self.starvation.count(Decided(*[None] * 9, *search))
            self.starvation.review()
        return self.starvation.problem


def test_lasting_starvation_is_one_warning_and_clears_when_the_load_ends(caplog):
    caplog.set_level(logging.INFO)
    load = Load()
    assert load.run(10, [NO_LOOK_AHEAD, SEARCHED]) is None
    assert load.run(1, [NO_LOOK_AHEAD, SEARCHED]).startswith("decisions are starved of look-ahead; add ")
    assert load.run(2000, [NO_LOOK_AHEAD, SEARCHED])
    assert load.run(30) is None
    assert [record.levelname for record in caplog.records] == ["WARNING", "INFO"]
    assert "11 of the last 22 open ones got no look-ahead" in caplog.messages[0]


@pytest.mark.parametrize(
    ("each_second", "lacking"),
    [
        ([NO_LOOK_AHEAD] + [SEARCHED] * 99, None),
        ([NO_LOOK_AHEAD] * 3 + [SEARCHED] * 97, "look-ahead"),
        ([NO_LOOK_AHEAD] + [CLEAR] * 99, "look-ahead"),
        ([NO_TRIALS] + [SEARCHED] * 9, None),
        ([NO_TRIALS] * 3 + [SEARCHED] * 7, "trials"),
    ],
)
def test_less_is_put_up_with_of_look_ahead_than_of_trials(each_second, lacking):
    problem = Load().run(20, each_second)
    assert (problem and problem.partition(";")[0]) == (lacking and f"decisions are starved of {lacking}")


def test_one_burst_is_no_problem():
    load = Load()
    assert [load.run(1, [NO_LOOK_AHEAD] * 100), *(load.run(1, [SEARCHED]) for _ in range(40))] == [None] * 41


def test_a_load_that_comes_and_goes_does_not_flood_the_log(caplog):
    load = Load()
    for _ in range(20):
        assert load.run(20, [NO_TRIALS])
        assert load.run(40) is None
    assert len(caplog.get_records("call")) == 2


def test_starvation_that_grows_worse_is_told_and_one_that_eases_is_not(caplog):
    load = Load()
    for search in (NO_TRIALS, NO_LOOK_AHEAD, NO_TRIALS, NO_LOOK_AHEAD):
        load.run(1000, [search])
    assert [record.fields["lacking"] for record in caplog.records] == ["trials", "look-ahead"]


@pytest.mark.parametrize(
    ("cluster", "advice"),
    [
        ({"workers": 0}, "raising cluster.workers from 0"),
        ({"workers": 2}, "raising cluster.workers from 2 to 4"),
        ({"workers": 4}, "add cores"),
        ({"scheduler": "127.0.0.1:1"}, "`rollgammon worker`"),
    ],
)
def test_the_problem_says_what_to_add(monkeypatch, cluster, advice):
    monkeypatch.setattr("bot.services.monitor.starvation.usable_cores", lambda: 4)
    assert advice in Load(**cluster).run(20, [NO_TRIALS])
