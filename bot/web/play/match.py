"""Referees a match between a person and the bot. The bot plays it through the same `Link` interface as on a server."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from functools import partial
from typing import Literal

from bot.clock.match_clock import MatchClock
from bot.config.time_control import Clock
from bot.daemon.events import News
from bot.web.play.draft import Draft
from bot.web.play.saved import SavedPageMatch
from bot.web.play.terms import BOT_NAME
from bot.web.scoresheet import LEVEL_SESSION, Scoresheet
from engine.errors import RulesError
from engine.rules import match_log
from engine.rules.match_log import Entry, Seat
from engine.rules.notation import LOSSES
from engine.rules.position import OPENING, Position, Step
from engine.rules.referee import Phase, Referee
from engine.rules.stakes import Situation
from engine.rules.transcript import after, seen_by_left
from protocols import actions
from protocols import events as wire

BOT, PERSON = 0, 1
Verb = Literal["roll", "double", "take", "pass", "undo", "confirm", "next_game", "concede"]

_ENDINGS: dict[match_log.Ending, wire.Ending] = {"borne off": "played", "passed": "passed", "resigned": "resigned"}
_REQUESTS: dict[Phase, Callable[[Situation], wire.Request]] = {
    Phase.ROLL: wire.RollWanted,
    Phase.MOVE: wire.MoveWanted,
    Phase.DOUBLED: wire.TakeWanted,
}


class PageMatch:
    """One match between a person and the bot.

    A method for one of the person's actions raises RulesError, and changes nothing, if that action is not allowed now.
    """

    lag_seconds = waited_seconds = 0.0

    def __init__(self, saved: SavedPageMatch, pause_seconds: float, on_change: Callable[[], None]) -> None:
        """`pause_seconds` is a pause before each automatic action, so that the person can follow. No clock runs in it.

        A saved match that is damaged raises UnreadableError.
        """
        terms = saved.terms
        self.referee = (
            Referee.restore(saved.referee, saved.dice()) if saved.referee else Referee(terms.length, saved.dice())
        )
        self.scoresheet = Scoresheet(BOT_NAME, terms.name, terms.length)
        self._saved = saved
        self.clock = self._new_clock(saved.clocks)
        self.draft: Draft | None = None
        self.flagged: Seat | None = saved.flagged
        """The player (0 or 1) who ran out of time in the latest game, if any."""
        self._is_level = saved.is_finished and self.referee.winner is None
        self._pause_seconds = pause_seconds
        self._on_change = on_change
        self._loop = asyncio.get_running_loop()
        self._events: asyncio.Queue[wire.Event] = asyncio.Queue()
        self._pause: asyncio.TimerHandle | None = None
        self._shown_at = 0.0
        self._suspended_moves: list[Step] = []
        self._positions: set[Position] = set()
        self._tell(wire.MatchStarted(terms.name, terms.length, resumed=bool(saved.referee)))

    async def __aiter__(self) -> AsyncIterator[wire.Event]:
        while True:
            yield await self._events.get()

    def send(self, action: actions.Action) -> None:
        referee = self.referee
        if self.scoresheet.is_over or referee.actor != BOT or self._pause:
            return
        match action:
            case actions.Roll():
                self._pause = self._loop.call_later(0, self._apply, partial(referee.roll, BOT))
            case actions.Move():
                self._after_pause(partial(referee.move, BOT, action.play.steps))
            case actions.Double():
                self._after_pause(partial(referee.double, BOT))
            case actions.Take() | actions.AnswerResignation(accept=True):
                self._after_pause(partial(referee.accept, BOT))
            case actions.Pass() | actions.AnswerResignation(accept=False):
                self._after_pause(partial(referee.reject, BOT))
            case actions.Leave():
                self.abandon("the bot left")

    @property
    def waits_for_person(self) -> bool:
        return not self.scoresheet.is_over and self.referee.actor == PERSON and not self._pause

    @property
    def is_finished(self) -> bool:
        return self._is_level or self.referee.phase is Phase.OVER

    def begin(self) -> None:
        """Starts the first game, or goes on from where the match was saved."""
        referee = self.referee
        if not referee.log:
            self.act("next_game")
            return
        self._recall_last_game()
        if self._saved.had_help:
            self._tell(wire.TheyHadHelp())
        if self._is_level:
            self._end_session()
        elif referee.phase is Phase.OVER:
            self._report(referee.log[-1], Situation(OPENING))
        elif referee.actor is not None:
            # The bot and the records are told where the game stands, as a server would tell them of a resumed match.
            self._events.put_nowait(wire.GameStarted(*referee.score, referee.is_crawford))
            if referee.phase is Phase.DOUBLED:
                self._show_board()
                self._events.put_nowait(wire.Doubled(referee.turn == BOT))
            self._shown_at = self._loop.time()
            self._prompt()
            with suppress(RulesError):
                for source, target in self._saved.moves:
                    self._own_draft().move(source, target)
        self._on_change()

    def as_saved(self) -> SavedPageMatch:
        referee = self.referee
        openings = sum(len(entry.opening_rolls) for entry in referee.log if isinstance(entry, match_log.GameStarted))
        changes = {
            "rolls": openings + sum(isinstance(entry, match_log.Rolled) for entry in referee.log),
            "referee": referee.save(),
            "moves": self.draft.moves if self.draft else self._suspended_moves,
            "clocks": self.clock and self.clock.saved(),
            "flagged": self.flagged,
            "had_help": self.scoresheet.they_had_help,
            "score": referee.score,
            "is_finished": self.is_finished,
            "played_at": time.time(),
        }
        return self._saved.model_copy(update=changes)

    def has_shown(self, position: Position) -> bool:
        """Whether this running match has had the position, seen from either side.

        The opening position counts only while it is on the board.
        """
        shown = self._positions - {OPENING} | {self.referee.position(BOT)}
        if self.draft:
            shown.add(self.draft.position)
        return not self.scoresheet.is_over and not shown.isdisjoint({position, position.flipped()})

    def act(self, verb: Verb) -> None:
        referee = self.referee
        if self.scoresheet.is_over:
            raise RulesError("the match is over")
        if verb == "next_game":
            if not referee.length and referee.phase is Phase.BETWEEN_GAMES:
                # A money session has no length from which to work out a reserve, so each game gets a new clock.
                self.clock, self.flagged = self._new_clock(), None
            self._apply(referee.start_game)
        elif verb == "concede" and not referee.length:
            self._end_session()
        elif verb == "concede":
            self.scoresheet.say(False, "concedes the match")
            self._apply(partial(referee.forfeit, PERSON))
        elif verb == "undo":
            self._own_draft().undo()
            self._on_change()
        elif verb == "confirm":
            self._apply(partial(referee.move, PERSON, self._own_draft().steps))
        else:
            self.require_turn()
            methods = {"roll": referee.roll, "double": referee.double, "take": referee.accept, "pass": referee.reject}
            self._apply(partial(methods[verb], PERSON))

    def move(self, source: int, target: int) -> None:
        self._own_draft().move(source, target)
        self._on_change()

    def resign(self, multiple: int) -> None:
        self.require_turn()
        self._apply(partial(self.referee.resign, PERSON, multiple))

    def note_help(self) -> None:
        if not self.scoresheet.they_had_help:
            self._tell(wire.TheyHadHelp())
            self._on_change()

    def abandon(self, reason: str) -> None:
        """Interrupts the match. It can be resumed from `as_saved`, unless it is a money session that ended level."""
        if self.scoresheet.is_over:
            return
        self._suspended_moves = self.draft.moves if self.draft else []
        self._halt()
        if self.clock:
            clocks = self.clock.saved()
            self.clock.pause()
            self.clock = self._new_clock(clocks)
        self._tell(wire.MatchInterrupted(reason, may_have_ended=False, is_level=self._is_level))
        self._on_change()

    def require_turn(self) -> None:
        if not self.waits_for_person:
            raise RulesError("it is not your turn")

    def _new_clock(self, clocks: tuple[Clock, Clock] | None = None) -> MatchClock | None:
        if (control := self._saved.control) is None:
            return None
        return MatchClock(self.referee, clocks or (control.start(self.referee.length),) * 2, self._flag_falls)

    def _recall_last_game(self) -> None:
        """Fills the scoresheet from a saved match, without sending the old turns to the bot."""
        referee, note = self.referee, self.scoresheet.note
        games = referee.transcript(("", "")).games
        self._positions.update(action.situation.position for game in games for action in game.actions)
        started = next(entry for entry in reversed(referee.log) if isinstance(entry, match_log.GameStarted))
        note(wire.GameStarted(*started.score, started.is_crawford))
        for game in (one for one in games if one.score == started.score):
            for action in game.actions:
                by_us, situation = action.seat == BOT, action.situation
                if situation.dice:
                    note(wire.Moved(by_us, situation, situation.dice, action.steps))
                elif action.kind == "double":
                    note(wire.Doubled(by_us))
                else:
                    note(wire.DoubleAnswered(by_us, took=action.kind == "take"))
                    note(wire.BoardSeen(seen_by_left(after(action), action.on_roll), not by_us))
            if game.winner is not None and game.ending:
                note(wire.GameEnded(game.winner == BOT, game.points, game.ending, on_time=self.flagged is not None))

    def _end_session(self) -> None:
        """Ends a money session at the score so far. A game that is under way does not count."""
        score = self.referee.score
        if score[BOT] == score[PERSON]:
            self._is_level = True
            self.abandon(LEVEL_SESSION)
        else:
            self._apply(partial(self.referee.forfeit, BOT if score[BOT] < score[PERSON] else PERSON))

    def _own_draft(self) -> Draft:
        if self.draft is None:
            raise RulesError("it is not your turn to move")
        return self.draft

    def _flag_falls(self) -> None:
        """Ends the match when a player runs out of time.

        In money play it ends only this game, at the value of the cube.
        """
        assert self.clock and self.clock.running is not None
        self.flagged = seat = self.clock.running
        self._apply(partial(self.referee.forfeit if self.referee.length else self._lose_game, seat))

    def _lose_game(self, seat: Seat) -> list[Entry]:
        referee = self.referee
        if referee.resignation:
            referee.reject(seat)
        if referee.phase is Phase.DOUBLED:
            return referee.reject(seat)
        referee.resign(seat, 1)
        return referee.accept(1 - seat)

    def _after_pause(self, action: Callable[[], list[Entry]]) -> None:
        """Schedules an action for the end of the pause. The time that the bot spent thinking is part of it."""
        self._end_period()
        self._pause = self._loop.call_at(self._shown_at + self._pause_seconds, self._apply, action)

    def _halt(self) -> None:
        if self._pause:
            self._pause.cancel()
        self._pause = self.draft = None

    def _apply(self, action: Callable[[], list[Entry]]) -> None:
        before = self.referee.situation()
        entries = action()
        self._halt()
        for entry in entries:
            self._report(entry, before)
        self._shown_at = self._loop.time()
        self._prompt()
        self._on_change()

    def _report(self, entry: Entry, before: Situation) -> None:
        match entry:
            case match_log.GameStarted():
                self._tell(wire.GameStarted(*entry.score, entry.is_crawford))
            case match_log.Moved():
                self._tell(wire.Moved(entry.seat == BOT, before, entry.dice, entry.steps))
            case match_log.Doubled():
                self._tell(wire.Doubled(entry.seat == BOT))
            case match_log.Took():
                self._tell(wire.DoubleAnswered(entry.seat == BOT, took=True))
            case match_log.ResignationOffered():
                if self.clock:
                    self.clock.interrupt_for_resignation()
                self.scoresheet.say(False, f"offers to resign {LOSSES[entry.multiple]}")
            case match_log.ResignationRejected():
                self.scoresheet.say(True, "refuses the resignation")
            case match_log.GameEnded() if self.flagged is not None:
                self._tell(wire.GameEnded(entry.winner == BOT, entry.points, "resigned", on_time=True))
            case match_log.GameEnded():
                if entry.ending == "passed":
                    self._tell(wire.DoubleAnswered(entry.winner != BOT, took=False))
                self._tell(wire.GameEnded(entry.winner == BOT, entry.points, _ENDINGS[entry.ending]))
            case match_log.MatchEnded():
                # A money session always ends through the referee's `forfeit`, so there it is not reported as one.
                is_forfeit = entry.by_forfeit and bool(self.referee.length)
                on_time = is_forfeit and self.flagged is not None
                self._tell(wire.MatchEnded(entry.winner == BOT, *entry.score, on_time, is_forfeit and not on_time))
        if not isinstance(entry, match_log.Rolled):
            self._end_period()

    def _prompt(self) -> None:
        referee = self.referee
        if (actor := referee.actor) is None:
            return
        situation, ours = referee.situation(), self._show_board()
        if referee.resignation:
            self._tell(wire.ResignationOffered(ours, False, referee.resignation.multiple))
        elif referee.phase is Phase.ROLL and actor == PERSON and not referee.may_double:
            self._after_pause(partial(referee.roll, PERSON))
        elif situation.dice and not referee.steps_needed:
            self._start_period(actor)
            self._shown_at += self._pause_seconds  # No checker can move, so the dice are shown for twice as long.
            self._after_pause(partial(referee.move, actor, ()))
        else:
            self._start_period(actor)
            if actor == BOT:
                self._tell(_REQUESTS[referee.phase](situation))
            elif situation.dice:
                self.draft = Draft(situation.position, situation.dice)

    def _show_board(self) -> Situation:
        """Reports the board to the bot and the scoresheet, and returns it as the bot sees it."""
        situation, is_bots_turn = self.referee.situation(), self.referee.turn == BOT
        self._positions.add(situation.position)
        ours = situation if is_bots_turn else situation.seen_by_opponent()
        self._tell(wire.BoardSeen(ours, is_bots_turn))
        return ours

    def _start_period(self, seat: Seat) -> None:
        if not (clock := self.clock):
            return
        if clock.running is None:
            clock.start_period()
        ours, theirs = clock.clocks
        reserves, terms = (ours.reserve_seconds, theirs.reserve_seconds), (ours.delay_seconds, ours.increment_seconds)
        self._tell(wire.ClockSeen(*reserves, *terms, "us" if seat == BOT else "them", clock.used_seconds))

    def _end_period(self) -> None:
        if self.clock:
            self.clock.end_period()

    def _tell(self, event: wire.Event) -> None:
        self._events.put_nowait(event)
        if isinstance(event, News):
            self.scoresheet.note(event)
