"""Turns a server's request into an answer that is legal and in time, even if the thinker fails or is late."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from typing import TypeVar

from bot.clock.policy import Question
from bot.daemon.events import Answer
from bot.thinker.interface import Budget, Thinker, Thought
from engine.rules.plays import legal_plays
from engine.rules.position import BAR, OFF, Play
from engine.rules.stakes import Situation
from engine.search.verdicts import CubeVerdict, PlayVerdict, Searched
from protocols.actions import Double, Move, Pass, Roll, Take

OVERRUN_SECONDS = 0.015
"""How long after its hard limit the table stops waiting for the thinker. This is within the clock's safety margin."""
NET_SECONDS = 0.5
"""The least time that the table waits for a first verdict. On a busy machine, a late good play is better than one that
was chosen without the net.
"""

Verdict = PlayVerdict | CubeVerdict
T = TypeVar("T")

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class ChosenAnswer:
    """The answer to send, with the verdict behind it and how that was reached."""

    answer: Answer
    verdict: Verdict | None = None
    fallback: str | None = None
    searched: Searched | None = "net"
    starved: bool = False


async def choose(
    thinker: Thinker, question: Question, situation: Situation, budget: Budget, progress: Callable[[Verdict], None]
) -> ChosenAnswer:
    in_hand: Verdict | None = None

    def note(verdict: Verdict) -> None:
        nonlocal in_hand
        if in_hand is None and not patience.expired():
            patience.reschedule(max(budget.hard_limit, time.monotonic()) + OVERRUN_SECONDS)
        in_hand = verdict
        progress(verdict)

    patience = asyncio.timeout_at(max(budget.hard_limit + OVERRUN_SECONDS, time.monotonic() + NET_SECONDS))
    thought: Thought[PlayVerdict] | Thought[CubeVerdict]
    try:
        async with patience:
            if question == "move":
                thought = await thinker.choose_play(situation, budget, note)
            else:
                thought = await thinker.judge_cube(situation, budget, note, question)
        answer = _answer(question, situation, thought.verdict)
        return ChosenAnswer(answer, thought.verdict, thought.fallback, thought.searched, thought.starved)
    except Exception as error:
        if patience.expired():
            fallback = "the thinker overran its limit"
        else:
            log.exception("The thinker failed")
            fallback = f"the thinker failed: {error!r:.100}"
    # A verdict does not show whether it has had look-ahead, so without trials it is reported as the net's alone.
    searched: Searched | None = None if in_hand is None else "trials" if in_hand.trials else "net"
    return ChosenAnswer(_answer(question, situation, in_hand), in_hand, fallback, searched)


def _answer(question: Question, situation: Situation, verdict: Verdict | None) -> Answer:
    if isinstance(verdict, PlayVerdict):
        return Move(verdict.best.play)
    if question == "double":
        return Double() if verdict and verdict.double else Roll()
    if question == "take":
        return Pass() if verdict and not verdict.take else Take()
    assert situation.dice
    return Move(min(legal_plays(situation.position, situation.dice), key=_plain_cost))


def _plain_cost(play: Play) -> int:
    """Scores a play without the net, as a last resort. Lower is better: leave few blots, hit, and bear off."""
    after = play.result
    return after.has_contact * after.mine[OFF + 1 : BAR].count(1) - after.theirs[BAR] - after.mine[OFF]


def after_refusals(choice: ChosenAnswer, situation: Situation, refusals: int) -> Answer:
    """Returns what to send after the server has refused an answer this many times.

    The same answer is sent once more, in case it was garbled. Then each other answer is tried, the best first.
    """
    first = choice.answer
    if isinstance(first, Move):
        assert situation.dice
        ranked = choice.verdict.candidates if isinstance(choice.verdict, PlayVerdict) else ()
        plays = {first.play.result: first.play}
        for play in (*(one.play for one in ranked), *legal_plays(situation.position, situation.dice)):
            plays.setdefault(play.result, play)
        return Move(list(plays.values())[(refusals - 1) % len(plays)])
    return Roll() if isinstance(first, Double) and refusals > 1 else first


async def resignation_due(thinker: Thinker, situation: Situation) -> int | None:
    multiple = await _quickly(thinker.resignation(replace(situation, dice=None)), None)
    if situation.stakes.pass_by_position and multiple != situation.position.loss_multiple:
        return None  # that server would score the resignation by the position, which is more than we are sure to lose
    return multiple


async def accepts_resignation(thinker: Thinker, situation: Situation, our_turn: bool, multiple: int) -> bool:
    """Whether to accept the opponent's resignation.

    An offer of all that the bot could still win is accepted without thinking. If the thinker fails, any smaller offer
    is rejected.
    """
    stakes = situation.stakes
    wins_match = stakes.length > 0 and multiple * stakes.cube >= stakes.away[0]
    most = 1 if situation.position.flipped().loss_multiple == 1 else 3
    if wins_match or multiple >= most:
        return True
    return await _quickly(thinker.accepts_resignation(situation, our_turn, multiple), False)


async def _quickly(answer: Awaitable[T], otherwise: T) -> T:
    try:
        async with asyncio.timeout(NET_SECONDS):
            return await answer
    except Exception:
        log.exception("The thinker failed to judge a resignation")
        return otherwise
