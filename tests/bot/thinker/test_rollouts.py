"""The thinker without a cluster."""

import asyncio
import threading
from dataclasses import replace

import numpy as np
import pytest

from bot.config.thinking import ClusterSettings, EngineSettings
from bot.thinker.opening import check_settings, open_thinker
from bot.thinker.rollouts import CROWDED_TURN_SECONDS
from engine.errors import InputError
from engine.rules.notation import write_play
from engine.rules.plays import legal_plays
from engine.rules.position import OPENING, Position
from engine.rules.stakes import Situation, Stakes
from engine.search.search import LookAhead
from engine.search.trials import TRIAL, Batch, BatchResult
from tests.bot.thinker.support import CLOSE_PLAY, NEVER_SURE, Thinking, within


def in_process(runner=None, **engine):
    return open_thinker(ClusterSettings(workers=0), EngineSettings(**engine), runner=runner)


async def test_progress_begins_with_the_nets_ranking_and_trials_are_counted():
    seen = []
    async with in_process(max_trials=5, **NEVER_SURE) as thinker:
        thought = await thinker.choose_play(CLOSE_PLAY, within(100), seen.append)
        status = thinker.status()
    assert (seen[0].trials, thought.verdict.best.trials, thought.fallback) == (0, 5, None)
    assert (status.workers, status.trials, status.problem) == (0, thought.verdict.trials, None)


async def test_trials_that_are_not_finite_are_counted_and_the_answer_before_them_stands(caplog):
    def runner(policy, batch, seconds):
        if not isinstance(batch, Batch):
            return batch.run(policy, seconds)
        ends = np.full((len(batch.trial_numbers), len(batch.candidates)), np.nan, TRIAL)
        return BatchResult(batch.number, ends, 0.001, batch.depth)

    async with in_process(runner, **NEVER_SURE) as thinker:
        verdict = (await thinker.choose_play(CLOSE_PLAY, within(100))).verdict
        assert (thinker.status().unsound, verdict.trials) == (1, 0)
    assert abs(verdict.best.equity) < 0.1
    assert "4HPwATDgc/ABMA" in caplog.text


async def test_no_time_means_the_net_alone():
    async with in_process() as thinker:
        verdict = (await thinker.choose_play(Situation(OPENING, dice=(3, 1)), within(0))).verdict
    assert (write_play(OPENING, verdict.best.play.steps), verdict.trials) == ("8/5 6/5", 0)


async def test_cube_and_resignations():
    winning = Situation(Position.of({1: 2}, {6: 10}))
    async with in_process() as thinker:
        verdict = (await thinker.judge_cube(winning, within(1))).verdict
        assert (verdict.double, verdict.take) == (True, False)
        assert await thinker.resignation(winning.flipped()) == 1
        assert await thinker.accepts_resignation(winning, on_roll=True, multiple=1)


async def test_a_rollout_that_raises_still_leaves_a_legal_play(caplog):
    def broken(policy, batch, seconds):
        raise ArithmeticError("broken evaluator")

    async with in_process(broken, **NEVER_SURE) as thinker:
        for _ in range(2):
            thought = await thinker.choose_play(CLOSE_PLAY, within(100))
            assert thought.verdict.best.play in legal_plays(OPENING, CLOSE_PLAY.dice)
            assert "broken evaluator" in thought.fallback
    assert "broken evaluator" in caplog.text


async def test_the_hard_limit_does_not_wait_for_a_stuck_thread():
    release = threading.Event()
    async with in_process(lambda *_: release.wait() and None) as thinker:
        try:
            assert (await thinker.choose_play(CLOSE_PLAY, within(0.1))).searched == "net"
        finally:
            release.set()


async def test_the_earlier_deadline_gets_more_of_the_thread_and_the_later_does_not_starve():
    async with in_process() as thinker:
        later, sooner = Thinking(thinker, within(200)), Thinking(thinker, within(100))
        for _ in range(2):
            await later.makes_progress()
        assert sooner.search.trials > later.search.trials
        await asyncio.gather(later.settle(), sooner.settle())


async def test_analysis_waits_while_a_decision_is_on_a_clock():
    async with in_process() as thinker:
        on_clock, analysis = Thinking(thinker, within(200)), Thinking(thinker, within(100, background=True))
        await on_clock.makes_progress()
        assert analysis.search.batches == 0
        await on_clock.settle()
        await analysis.makes_progress()
        await analysis.settle()


async def test_a_cancelled_decision_gets_no_more_time():
    async with in_process() as thinker:
        cancelled, other = Thinking(thinker, within(100)), Thinking(thinker)
        await cancelled.makes_progress()
        cancelled.task.cancel()
        await asyncio.wait([cancelled.task])
        batches = cancelled.search.batches
        await other.makes_progress()
        await other.settle()
    assert cancelled.search.batches == batches


def test_files_that_are_not_what_they_should_be_are_named():
    with pytest.raises(InputError, match="cannot use the net"):
        check_settings(ClusterSettings(), EngineSettings(strong_net=__file__))
    tls = {"ca_file": __file__, "cert_file": __file__}
    with pytest.raises(InputError, match="not a readable PEM certificate"):
        check_settings(ClusterSettings(scheduler="tls://127.0.0.1:1", tls=tls), EngineSettings())


async def test_a_match_gets_its_trials_while_an_analysis_is_stuck_in_its_look_ahead():
    entered, released = threading.Event(), threading.Event()

    def runner(policy, work, seconds):
        if not entered.is_set():
            entered.set()
            released.wait()
        return work.run(policy, seconds)

    async with in_process(runner, max_trials=4, **NEVER_SURE) as thinker:
        analysis = asyncio.create_task(thinker.choose_play(CLOSE_PLAY, within(200, background=True)))
        try:
            await asyncio.to_thread(entered.wait)
            assert (await thinker.choose_play(CLOSE_PLAY, within(200))).verdict.trials > 0
        finally:
            analysis.cancel()
            released.set()


async def test_every_decision_looks_ahead_before_any_gets_trials_and_the_nearest_deadline_first():
    order = []

    def runner(policy, work, seconds):
        order.append(work.search._situation.stakes.length if isinstance(work, LookAhead) else "trials")
        return work.run(policy, seconds)

    async with in_process(runner, max_trials=2, **NEVER_SURE) as thinker:
        lengths = [13, 9, 15, 7, 11]
        await asyncio.gather(
            *(thinker.choose_play(replace(CLOSE_PLAY, stakes=Stakes(each)), within(10 * each)) for each in lengths)
        )
    assert order[:6] == [*sorted(lengths), "trials"]


@pytest.mark.parametrize(
    ("dice", "engine", "searched"),
    [((3, 1), {}, "net"), ((4, 3), {"depth": 2}, "look-ahead"), ((4, 3), {"max_trials": 2, **NEVER_SURE}, "trials")],
)
async def test_a_thought_says_how_far_it_was_searched(dice, engine, searched):
    async with in_process(**engine) as thinker:
        thoughts = await asyncio.gather(*(thinker.choose_play(Situation(OPENING, dice=dice), within(5)) for _ in "ab"))
    assert {(thought.searched, thought.starved) for thought in thoughts} == {(searched, False)}


async def test_a_decision_that_another_keeps_from_the_thread_is_starved_and_no_time_is_spare():
    entered, released = threading.Event(), threading.Event()

    def runner(policy, work, seconds):
        entered.set()
        released.wait()
        return work.run(policy, seconds)

    async with in_process(runner) as thinker:
        assert thinker.status().has_spare_time
        first = Thinking(thinker)
        try:
            await asyncio.to_thread(entered.wait)
            assert not thinker.status().has_spare_time
            denied = await thinker.choose_play(CLOSE_PLAY, within(0.2))
            clear = await thinker.choose_play(Situation(OPENING, dice=(3, 1)), within(0.2))
            hurried = await thinker.choose_play(CLOSE_PLAY, within(0))
        finally:
            released.set()
        assert not (await first.settle()).starved
    assert [(each.searched, each.starved) for each in (denied, clear, hurried)] == [
        ("net", True),
        ("net", False),
        ("net", False),
    ]


async def test_an_open_decision_whose_time_was_lost_to_a_lagging_process_is_starved():
    async with in_process() as thinker:
        lost = replace(within(0), lost_seconds=0.5)
        thoughts = [await thinker.choose_play(each, lost) for each in (CLOSE_PLAY, Situation(OPENING, dice=(3, 1)))]
    assert [(thought.searched, thought.starved) for thought in thoughts] == [("net", True), ("net", False)]


async def test_in_a_crowd_an_easy_play_waits_a_little_but_never_past_its_target(monkeypatch):
    pauses, sleep, easy = [], asyncio.sleep, Situation(OPENING, dice=(3, 1))
    async with in_process() as thinker:
        monkeypatch.setattr(asyncio, "sleep", lambda seconds: pauses.append(seconds) or sleep(0))
        await thinker.choose_play(easy, within(5))
        assert pauses == []
        crowd = [Thinking(thinker) for _ in range(4)]
        await sleep(0)
        for seconds in (5, 0.1, 0):
            await thinker.choose_play(easy, within(seconds))
        monkeypatch.undo()
        await asyncio.gather(*(each.settle() for each in crowd))
    assert 0 < pauses[0] <= CROWDED_TURN_SECONDS
    assert len(pauses) <= 2
    assert all(pause <= 0.1 for pause in pauses[1:])
