"""Analyses and rolls out positions in the background: the topics `analysis`, `legal_plays`, `reasons`, `rollouts`.

A study belongs to the server, and any number of browsers may follow it. Its rollout goes on when they have all left,
and is saved, so that it can be read and extended after a restart too.
"""

import asyncio
import hashlib
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

from pydantic import BaseModel, field_validator

from bot.daemon.daemon import Daemon
from bot.thinker.interface import Budget, Rollout, Thinker
from bot.web.advice import window_view
from bot.web.file_store import FileStore
from bot.web.outbox import Broadcaster, BrowserOutbox
from bot.web.views import Json, position_view, verdict_view
from engine.errors import InputError
from engine.matchfiles.written_plays import plays_of, plays_that_fit, read_hops
from engine.review.appraiser import Appraiser
from engine.review.pooling import pooled_cube, pooled_plays
from engine.review.reasons import mean_equity, roll_values
from engine.rules.ids import gnubg_id
from engine.rules.notation import write_play
from engine.rules.position import Play
from engine.rules.stakes import Situation
from engine.rules.xgid import read_xgid, xgid
from engine.search.verdicts import CubeVerdict, PlayVerdict

MAX_SECONDS = 60
MAX_TRIALS = 36**3
"""The most trials that one request adds to each play."""
MAX_PLAYS = 12
MAX_RUNNING_ROLLOUTS = 4
KEPT_ROLLOUTS = 50
KEPT_ANALYSES = 32
ROLLOUT_SECONDS = 24 * 3600
SAVE_SECONDS = 5
"""Seconds between the saves of a running rollout."""

Verdict = PlayVerdict | CubeVerdict

log = logging.getLogger(__name__)


class SavedRollout(BaseModel):
    version: Literal[1] = 1
    xgid: str
    played: str
    verdict: Verdict
    wanted: int
    parts: int
    seconds: float
    at: float

    @field_validator("xgid")
    @classmethod
    def _check_position(cls, text: str) -> str:
        return xgid(read_xgid(text))


@dataclass(slots=True)
class _SearchRun:
    """The progress of one analysis or rollout."""

    verdict: Verdict | None = None
    seconds: float = 0.0
    wanted: int | None = None
    """The number of trials that each play of a rollout is to get. It is None for an analysis."""
    parts: int = 0
    task: asyncio.Task[None] | None = None
    is_running: bool = False
    is_complete: bool = False

    @property
    def trials(self) -> int:
        """The number of trials that each play or cube action has had."""
        if isinstance(self.verdict, PlayVerdict):
            return self.verdict.best.trials
        return self.verdict.trials // 2 if self.verdict else 0

    def stop(self) -> None:
        if self.task:
            self.task.cancel()
        self.is_running = False


class Study:
    """The analysis and the rollout of one position, and the browsers that follow them."""

    def __init__(
        self, situation: Situation, played: Play | None, thinker: Thinker, on_rollout: Callable[["Study"], None]
    ) -> None:
        """`played` is the play that was made in a match. `on_rollout` is called whenever the rollout changes."""
        self.situation = situation
        self.played = write_play(situation.position, played.steps) if played else ""
        self.name = hashlib.sha256(f"{xgid(situation)} {self.played}".encode()).hexdigest()[:24]
        self.rollout: _SearchRun | None = None
        self.asked_at = time.time()
        self.broadcaster = Broadcaster()
        self._kept = (played.result,) if played else ()
        self._thinker = thinker
        self._on_rollout = on_rollout
        self._analysis: _SearchRun | None = None
        self._shown: _SearchRun | None = None
        self.broadcaster.post("legal_plays", self._legal_plays)

    @contextmanager
    def followed_by(self, outbox: BrowserOutbox) -> Iterator[None]:
        """Sends this position's analysis and rollout to a browser while the block runs.

        An analysis that is still running is dropped when its last browser leaves. A rollout goes on.
        """
        try:
            with self.broadcaster.reading(outbox):
                yield
        finally:
            if self._analysis and self._analysis.is_running and not self.broadcaster.has_readers:
                self._analysis.stop()
                self._analysis = None

    def open(self, seconds: float) -> None:
        """Shows the rollout or analysis that exists already, and analyses the position only if there is none."""
        if run := self.rollout or self._analysis:
            self._shown = run
            self._post()
        else:
            self.analyse(seconds)

    def analyse(self, seconds: float) -> None:
        if self._analysis:
            self._analysis.stop()
        end = time.monotonic() + seconds
        self._analysis = self._begin(_SearchRun(), Budget(end, end, background=True, keep=self._kept))

    def roll_out(self, trials: int, plays: Sequence[str]) -> None:
        """Starts a rollout of these plays, or adds trials to it if it exists.

        If no plays are given, it uses those of the last rollout, or else the best ones.
        """
        chosen = {_read_play(self.situation, words).result for words in plays}
        old = self.rollout if self.rollout and self.rollout.trials else None
        had = (
            {one.play.result for one in old.verdict.candidates}
            if old and isinstance(old.verdict, PlayVerdict)
            else set()
        )
        results = {*chosen, *self._kept} if chosen else had
        if self.rollout:
            self.rollout.stop()
        run = replace(old, is_complete=False) if old and results == had else _SearchRun()
        run.wanted, run.parts = run.trials + trials, run.parts + 1
        end, part = time.monotonic() + ROLLOUT_SECONDS, run.parts - 1
        rollout = Rollout(trials, plays=0, part=part) if results else Rollout(trials, part=part)
        self.asked_at = time.time()
        self.rollout = self._begin(run, Budget(end, end, True, rollout, keep=tuple(results) or self._kept))
        self._on_rollout(self)

    def stop(self) -> None:
        for run in filter(None, (self._analysis, self.rollout)):
            run.stop()
        self._post()
        if self.rollout:
            self._on_rollout(self)

    def saved(self) -> SavedRollout | None:
        run = self.rollout
        if not (run and run.verdict and run.wanted and run.trials):
            return None
        about = {"xgid": xgid(self.situation), "played": self.played, "at": self.asked_at}
        return SavedRollout(verdict=run.verdict, wanted=run.wanted, parts=run.parts, seconds=run.seconds, **about)

    def restore(self, saved: SavedRollout) -> None:
        self.rollout, self.asked_at = _SearchRun(saved.verdict, saved.seconds, saved.wanted, saved.parts), saved.at
        self.rollout.is_complete = self.rollout.trials >= saved.wanted

    def reasons(self, plays: Sequence[str], appraiser: Appraiser) -> Json:
        """Returns the equity after each of the 21 next rolls, for each of the plays. It blocks.

        For a cube decision it returns one such grid, for the player's own roll, and the doubling window.
        """
        situation, verdict = self.situation, self._shown and self._shown.verdict
        if situation.dice:
            results = {words: _read_play(situation, words).result for words in plays}
            after = {words: Situation(result, situation.stakes).flipped() for words, result in results.items()}
            grids = [_grid(appraiser, words, each, -1) for words, each in after.items()]
            return {"xgid": xgid(situation), "grids": grids, "window": None}
        window = window_view(situation.stakes, verdict.chances, appraiser.met) if verdict else None
        return {"xgid": xgid(situation), "grids": [_grid(appraiser, None, situation, 1)], "window": window}

    def _begin(self, run: _SearchRun, budget: Budget) -> _SearchRun:
        run.is_running, run.task = True, asyncio.create_task(self._think(run, budget))
        self._shown = run
        self._post()
        return run

    async def _think(self, run: _SearchRun, budget: Budget) -> None:
        began, earlier = time.monotonic() - run.seconds, run.verdict

        def note(verdict: Verdict) -> None:
            run.verdict, run.seconds = self._pooled(earlier, verdict), time.monotonic() - began
            self._post()
            if run is self.rollout:
                self._on_rollout(self)

        try:
            if self.situation.dice:
                verdict: Verdict = (await self._thinker.choose_play(self.situation, budget, note)).verdict
            else:
                verdict = (await self._thinker.judge_cube(self.situation, budget, note)).verdict
            run.is_running, run.is_complete = False, True
            note(verdict)
        except Exception:
            log.exception("The analysis of %s failed", xgid(self.situation))
            self.stop()

    def _pooled(self, earlier: Verdict | None, verdict: Verdict) -> Verdict:
        if earlier and not verdict.trials:
            return earlier
        if isinstance(earlier, PlayVerdict) and isinstance(verdict, PlayVerdict):
            return pooled_plays(earlier, verdict)
        if isinstance(earlier, CubeVerdict) and isinstance(verdict, CubeVerdict):
            return pooled_cube(earlier, verdict, self.situation.stakes)
        return verdict

    def _post(self) -> None:
        self.broadcaster.post("analysis", self._view)

    def _view(self) -> Json:
        situation, run, thought = self.situation, self._shown, None
        if run and run.verdict:
            thought = {
                "verdict": verdict_view(situation, run.verdict, self._kept, show_all=bool(run.wanted)),
                "is_running": run.is_running,
                "is_stopped": not (run.is_running or run.is_complete),
                "seconds": run.seconds,
                "progress": run.wanted and run.trials / run.wanted,
            }
        return position_view(situation) | {"gnubg_id": gnubg_id(situation), "played": self.played, "thought": thought}

    def _legal_plays(self) -> list[str]:
        position, dice = self.situation.position, self.situation.dice
        return [write_play(position, play.steps) for play in plays_of(position, dice)] if dice else []


class Studies:
    """All the positions that are being studied. It limits their number, and saves their rollouts."""

    def __init__(self, daemon: Daemon, broadcaster: Broadcaster) -> None:
        self._daemon = daemon
        self._broadcaster = broadcaster
        self._store = FileStore(daemon.config.state_dir / "page" / "rollouts", SavedRollout)
        self._studies: dict[str, Study] = {}
        self._save_at: dict[str, float] = {}
        for saved in self._store.read_all().values():
            try:
                self.find(read_xgid(saved.xgid), saved.played).restore(saved)
            except InputError as error:
                log.error("A saved rollout cannot be used: %s", error)
        broadcaster.post("rollouts", self._view)

    def find(self, situation: Situation, played: str = "") -> Study:
        """Finds the study of a position, or makes one. `played` is the notation of the play that was made, if any."""
        if situation.position.is_over:
            raise InputError("the game is over")
        play = _read_play(situation, played) if played and situation.dice else None
        new = Study(situation, play, self._daemon.thinker, self._note_rollout)
        idle = [name for name, one in self._studies.items() if not (one.rollout or one.broadcaster.has_readers)]
        for name in set(idle[:-KEPT_ANALYSES]) - {new.name}:
            del self._studies[name]
        return self._studies.setdefault(new.name, new)

    def roll_out(self, study: Study, trials: int, plays: Sequence[str]) -> None:
        others = [one for one in self._with_rollouts() if one is not study]
        running = [one for one in others if one.rollout and one.rollout.is_running]
        if len(running) >= MAX_RUNNING_ROLLOUTS:
            raise InputError(f"{MAX_RUNNING_ROLLOUTS} rollouts are running already; stop one of them first")
        study.roll_out(trials, plays)
        for old in others[KEPT_ROLLOUTS - 1 :]:
            if old not in running and not old.broadcaster.has_readers:
                del self._studies[old.name]
                self._save_at.pop(old.name, None)
                self._store.put(old.name, None)

    async def close(self, patience_seconds: float) -> None:
        for study in self._studies.values():
            if study.rollout and study.rollout.is_running:
                study.stop()
        await self._store.written(patience_seconds)

    def _note_rollout(self, study: Study) -> None:
        self._broadcaster.post("rollouts", self._view)
        now, is_running = time.monotonic(), study.rollout and study.rollout.is_running
        if (not is_running or now >= self._save_at.get(study.name, 0)) and (saved := study.saved()):
            self._save_at[study.name] = now + SAVE_SECONDS
            self._store.put(study.name, saved)

    def _with_rollouts(self) -> list[Study]:
        """Lists the studies that have a rollout, the most recently requested first."""
        return sorted((one for one in self._studies.values() if one.rollout), key=lambda one: -one.asked_at)

    def _view(self) -> list[Json]:
        """Lists the rollouts for the page, without equities, since a position may have come up in a running match."""
        return [
            {"xgid": xgid(one.situation), "dice": one.situation.dice, "played": one.played, "at": one.asked_at}
            | {"trials": run.trials, "is_running": run.is_running}
            for one in self._with_rollouts()
            if (run := one.rollout)
        ]


def _read_play(situation: Situation, words: str) -> Play:
    if situation.dice:
        position, dice = situation.position, situation.dice
        plays = plays_that_fit(position, dice, read_hops(words)) if words else plays_of(position, dice)
        if len(plays) == 1:
            return plays[0]
    raise InputError(f"{words!r:.60} is not a legal play here")


def _grid(appraiser: Appraiser, play: str | None, situation: Situation, sign: int) -> Json:
    """Returns the best play and the equity for each of the 21 rolls.

    The situation is seen by whoever rolls next, and `sign` turns their equities into those of the bottom player.
    """
    if situation.position.is_over:
        return {"play": play, "mean": None, "rolls": []}
    values = roll_values(appraiser, situation)
    rolls = [
        {"dice": one.dice, "play": write_play(situation.position, one.play.steps), "equity": sign * one.equity}
        for one in values
    ]
    return {"play": play, "mean": sign * mean_equity(values), "rolls": rolls}
