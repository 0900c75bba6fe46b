"""Reports on one player's matches and drills their mistakes: the topics `progress`, `mistakes`, `mistake`, `drill`.

The records are read on the review thread, so that a long history takes no time that a match needs.
"""

import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from bot.services.records.database import reading
from bot.services.records.gradings import count_of_gradings, stored_decision
from bot.services.records.matches import read_match
from bot.services.records.mistakes import Mistake, drill_order, mistakes_of, note_answer
from bot.services.records.review_thread import ReviewThread, Urgency
from bot.services.records.totals import PERIODS, Selection, everyone, graded_sides, one_player
from bot.web.advice import Advice, Made
from bot.web.outbox import BrowserOutbox
from bot.web.play.draft import Draft
from bot.web.views import Json, position_view
from engine.errors import InputError, RulesError
from engine.review.appraiser import Appraiser
from engine.review.rating import severity

LISTED_PLAYERS = 500
LISTED_MISTAKES = 200
MOST_PERIODS = 24
"""The most points on the chart. Unless the player chooses, it uses the shortest period that stays within this."""


def progress_view(
    state_dir: Path, name: str, usual_name: str, period: str, known: int | None, appraiser: Appraiser
) -> Json | None:
    """Reports on the named player, or else on the usual one, or else on the person with the most matches.

    It returns None if no review has been stored since the view whose `stamp` is `known`.
    """
    if (stamp := count_of_gradings(state_dir)) == known:
        return None
    rows = sorted((row for row in everyone(state_dir, Selection()) if row["reviewed"]), key=lambda row: row["is_bot"])
    names = {row["name"].casefold(): row["name"] for row in rows if row["name"].strip()}
    wanted = (name or usual_name).strip().casefold()
    player = names.get(wanted) or (None if name else next(iter(names.values()), None))
    view = {"stamp": stamp, "players": list(names.values())[:LISTED_PLAYERS], "player": player, "report": None}
    if player is None:
        return view
    # Each of these steps reads every match, so the thread gives way to running matches between them.
    if appraiser.is_cancelled():
        return None
    period = period or _fitting_period(state_dir, player)
    if appraiser.is_cancelled():
        return None
    report = one_player(state_dir, [player], Selection(), period)
    return view | {"period": period, "report": report | {"by_opponent": None, "by_server": None}}


def mistakes_view(state_dir: Path, name: str, topic: str, period: str) -> Json:
    mistakes = mistakes_of(state_dir, name, topic, period)
    return {"count": len(mistakes), "rows": [asdict(one) for one in mistakes[:LISTED_MISTAKES]]}


def mistake_view(state_dir: Path, match: str, index: int, appraiser: Appraiser) -> Json:
    decision = stored_decision(state_dir, match, index)
    advice = Advice.stored(decision, appraiser.met)
    # The Review tab has a step for each game's result too, so one is added for each earlier game.
    place = f"{match}/{index + decision['game'] - 1}/{decision['seat']}"
    about = {"match": match, "decision": index, "place": place, "played": decision["played"]}
    return position_view(advice.situation, advice.kind == "answer") | advice.view() | about


@dataclass(slots=True)
class _Problem:
    player: str
    mistake: Mistake
    advice: Advice
    draft: Draft | None
    is_answered: bool = False


class Drill:
    """The problem that one browser is working on. The answer is not sent until the player has given their own."""

    def __init__(self, state_dir: Path, thread: ReviewThread, outbox: BrowserOutbox) -> None:
        self._state_dir, self._thread, self._outbox = state_dir, thread, outbox
        self._problem: _Problem | None = None
        self._counts: Json = {}
        self._answered: set[tuple[str, str]] = set()

    async def ask(self, player: str, topic: str, period: str, is_early: bool) -> None:
        """Shows the next problem. A problem that is not due yet is shown only if `is_early`."""
        now, self._problem = time.time(), None
        order = await self._thread.run(
            lambda _: drill_order(mistakes_of(self._state_dir, player, topic, period), now), Urgency.QUESTION
        )
        ready = [one for one in order if one.due_at is None or one.due_at <= now]
        new = sum(one.due_at is None for one in order)
        self._counts = {"due": len(ready) - new, "new": new, "later": len(order) - len(ready)}
        if is_early and not ready:
            if all((one.xgid, one.kind) in self._answered for one in order):
                self._answered.clear()
            ready = [one for one in order if (one.xgid, one.kind) not in self._answered]
        if not ready:
            self._put({"next_at": order[0].due_at if order else None})
            return
        mistake = ready[0]
        advice = await self._thread.run(
            lambda appraiser: Advice.stored(
                stored_decision(self._state_dir, mistake.match, mistake.decision), appraiser.met
            ),
            Urgency.QUESTION,
        )
        situation = advice.situation
        draft = Draft(situation.position, situation.dice) if situation.dice else None
        self._problem = _Problem(player, mistake, advice, draft)
        self._show()

    def move(self, source: int, target: int) -> None:
        self._draft().move(source, target)
        self._show()

    def undo(self) -> None:
        self._draft().undo()
        self._show()

    def made(self, action: str) -> Made:
        """Checks and returns the player's answer to the problem, after which no other is accepted.

        `action` is a cube action, or is empty for the play that stands on the board.
        """
        problem = self._open_problem()
        if problem.draft and not problem.draft.is_whole:
            raise RulesError("play the whole roll first")
        if not (problem.draft or problem.advice.find(action)):
            raise InputError(f"{action!r:.20} is not one of the choices")
        problem.is_answered = True
        return problem.draft.position if problem.draft else action

    async def grade(self, made: Made) -> None:
        assert self._problem
        problem, mistake = self._problem, self._problem.mistake

        def work(appraiser: Appraiser) -> Json:
            advice = problem.advice
            if not advice.find(made):
                rules = read_match(self._state_dir, mistake.match).transcript.rules
                advice = Advice.graded(advice.kind, advice.situation, made, replace(appraiser, cubeless=not rules.cube))
            choice = advice.find(made)
            assert choice
            is_right = severity(advice.loss(choice)) is None
            now = time.time()
            wait = note_answer(self._state_dir, problem.player, mistake, is_right, now) - now
            return advice.view() | {
                "given": choice,
                "is_right": is_right,
                "wait_seconds": wait,
                "played": mistake.played,
            }

        try:
            outcome = await self._thread.run(work, Urgency.QUESTION)
        except InputError:
            problem.is_answered = False
            raise
        self._answered.add((mistake.xgid, mistake.kind))
        self._put(self._position(problem) | {"outcome": outcome})

    def _open_problem(self) -> _Problem:
        if self._problem is None or self._problem.is_answered:
            raise RulesError("there is no problem to answer")
        return self._problem

    def _draft(self) -> Draft:
        if (draft := self._open_problem().draft) is None:
            raise RulesError("this problem is about the cube")
        return draft

    def _show(self) -> None:
        problem = self._open_problem()
        view = self._position(problem)
        if problem.draft:
            self._put(problem.draft.shown_in(view))
        else:
            self._put(view | {"actions": sorted(choice["notation"] for choice in problem.advice.choices)})

    def _position(self, problem: _Problem) -> Json:
        advice = problem.advice
        return position_view(advice.situation, advice.kind == "answer") | {"kind": advice.kind}

    def _put(self, view: Json) -> None:
        counts = self._counts
        self._outbox.put("drill", lambda: view | {"counts": counts})


def _fitting_period(state_dir: Path, name: str) -> str:
    with reading(state_dir) as database:
        times = [time.localtime(side.at) for side in graded_sides(database, [name])]
    counts = {period: len({time.strftime(pattern, at) for at in times}) for period, pattern in PERIODS.items()}
    return next((period for period, count in counts.items() if count <= MOST_PERIODS), "year")
