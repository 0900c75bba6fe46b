"""Builds what the Watch tab shows: a topic `match/ID` for each match, and the topic `status`."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import asdict

from bot.config.time_control import Clock, describe_control
from bot.daemon.daemon import Status
from bot.daemon.events import (
    AnnouncedPairing,
    ClockChanged,
    Decided,
    Event,
    Happened,
    MatchInfo,
    Thinking,
    TournamentChanged,
    answer_in_words,
)
from bot.web.outbox import Broadcaster
from bot.web.play.terms import SERVER
from bot.web.scoresheet import Scoresheet
from bot.web.views import Json, board_view, clock_view, verdict_view
from protocols import events as wire

KEPT_FINISHED = 3
KEPT_OTHER_SIDES = 1000


class Watch:
    """Keeps a topic for each running match, and for the last few that have finished."""

    def __init__(self, broadcaster: Broadcaster) -> None:
        self._broadcaster = broadcaster
        self._matches: dict[str, _Watched] = {}
        self._finished: deque[str] = deque()
        self._other_sides: deque[str] = deque(maxlen=KEPT_OTHER_SIDES)

    def note(self, event: Event) -> None:
        if not isinstance(event, Happened | Thinking | Decided | ClockChanged):
            return
        topic = f"match/{event.match.id}"
        if topic in self._finished and isinstance(event, Happened) and isinstance(event.what, wire.MatchStarted):
            self._finished.remove(topic)
            del self._matches[topic]
        if topic not in self._matches:
            if topic in self._other_sides:
                return
            if any(one.is_other_side_of(event.match) for one in self._matches.values()):
                self._other_sides.append(topic)
                return
            self._matches[topic] = _Watched(event.match)
        watched = self._matches[topic]
        watched.note(event)
        self._broadcaster.post(topic, watched.view)
        if watched.scoresheet.is_over and topic not in self._finished:
            self._finished.append(topic)
            if len(self._finished) > KEPT_FINISHED:
                oldest = self._finished.popleft()
                del self._matches[oldest]
                self._broadcaster.remove(oldest)


class _Watched:
    def __init__(self, match: MatchInfo) -> None:
        self.scoresheet = Scoresheet(match.player, match.opponent, match.length)
        self._match = match
        self._is_private = match.server == SERVER
        """Whether the match is played on this page.

        The opponent may then be watching, so the bot's analysis is not kept.
        """
        self._clock: ClockChanged | None = None
        self._thought: Thinking | Decided | None = None

    def note(self, event: Happened | Thinking | Decided | ClockChanged) -> None:
        if isinstance(event, Happened):
            self.scoresheet.note(event.what)
            if self.scoresheet.result and isinstance(self._thought, Thinking):
                self._thought = None
        elif isinstance(event, ClockChanged):
            self._clock = event
        elif not self._is_private and self._is_worth_showing(event):
            self._thought = event

    def is_other_side_of(self, match: MatchInfo) -> bool:
        """Whether `match` is this same match as the opponent sees it, which happens when two of our logins play."""
        own = self._match
        is_running_on_server = not (self.scoresheet.is_over or self._is_private)
        return is_running_on_server and (own.player, own.opponent, own.length) == (
            match.opponent,
            match.player,
            match.length,
        )

    def view(self) -> Json:
        return {
            **self.scoresheet.view(),
            "id": self._match.id,
            "server": self._match.server,
            "strength": self._match.strength,
            "control": self._clock and describe_control(self._clock.control, self._clock.thinking_share),
            "clocks": self._clocks(),
            "is_private": self._is_private,
            "thought": self._thought and _thought_view(self._thought),
        }

    def _is_worth_showing(self, thought: Thinking | Decided) -> bool:
        """Whether to show this analysis. An obvious no-double is not shown, as it would hide the last play's."""
        if thought.question != "double" or isinstance(self._thought, Thinking) or thought.verdict is None:
            return thought.verdict is not None or isinstance(self._thought, Thinking)
        return thought.verdict.trials > 0 or getattr(thought.verdict, "double", False)

    def _clocks(self) -> Json:
        if (reading := self._clock) is None:
            return {}
        running, since = None if self.scoresheet.result else reading.running, reading.at - reading.used_seconds
        we_flagged = self.scoresheet.we_flagged
        ours, theirs = Clock(0) if we_flagged else reading.ours, Clock(0) if we_flagged is False else reading.theirs
        return {
            "near": clock_view(ours, since if running == "us" else None),
            "far": theirs and clock_view(theirs, since if running == "them" else None),
        }


def _thought_view(thought: Thinking | Decided) -> Json | None:
    if thought.verdict is None:
        return None
    situation = thought.situation
    is_theirs = thought.question == "take"
    view: Json = {
        "question": thought.question,
        "verdict": verdict_view(situation, thought.verdict),
        "board": board_view(situation.flipped(), "far") if is_theirs else board_view(situation, "near"),
        "is_running": isinstance(thought, Thinking),
    }
    if isinstance(thought, Decided):
        answer = answer_in_words(thought.answer, situation)
        view |= {"answer": answer, "seconds": thought.seconds, "fallback": thought.fallback}
    return view


SHOWN_TOURNAMENTS = 2


def status_view(status: Status) -> Json:
    servers = [
        {"name": one.server, **{key: getattr(one, key) for key in ("state", "player", "strength", "rating", "detail")}}
        for one in status.servers
    ]
    events: dict[tuple[int, str], list[TournamentChanged]] = {}
    for entry in sorted(status.tournaments, key=lambda entry: (entry.state != "playing", -entry.id)):
        if entry.state not in ("refused", "cancelled"):
            events.setdefault((entry.id, entry.title), []).append(entry)
    return {
        "mode": status.mode,
        "servers": servers,
        "cluster": asdict(status.cluster),
        "tournaments": [_tournament(entries) for entries in list(events.values())[:SHOWN_TOURNAMENTS]],
    }


def _tournament(entries: list[TournamentChanged]) -> Json:
    """Combines what each of the bot's accounts knows of one tournament, since each is told only some pairings."""
    first, best = entries[0], min(entries, key=lambda entry: entry.place or math.inf)
    return {
        "title": first.title,
        "state": first.state,
        "place": best.place,
        "player": best.player,
        "players": first.players,
        "rounds": _rounds(pairing for entry in entries for pairing in entry.bracket),
    }


def _rounds(pairings: Iterable[AnnouncedPairing]) -> list[Json]:
    newest = {(one.round, one.number): one for one in sorted(pairings, key=lambda one: one.outcome != "open")}
    rounds: dict[int, list[Json]] = {}
    for (number, _), one in sorted(newest.items()):
        rounds.setdefault(number, []).append({"players": one.players, "outcome": one.outcome, "score": one.score})
    return [{"number": number, "pairings": pairings} for number, pairings in rounds.items()]
