"""The JSON that is published. Within a version, fields are added but never changed or removed."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from bot.daemon import events
from bot.daemon.daemon import Status
from bot.daemon.table.table import TableView
from bot.services.event_log import decision_fields, round_fields
from protocols import events as wire

VERSION = 1
_ENTERED = ("registering", "registered", "playing")

Fields = dict[str, Any]


def encode(fields: Mapping[str, Any]) -> str:
    return json.dumps({"version": VERSION, **fields})


def status_fields(status: Status, problems: list[str]) -> Fields:
    return {
        "online": status.mode != "stopped",
        "mode": status.mode,
        "started_at": round(status.started_at, 3),
        "servers": [_server(server) for server in status.servers],
        "matches": [_table(table) for table in status.tables],
        "tournaments": [
            _entry(one) for one in status.tournaments if one.state in ("registering", "registered", "playing")
        ],
        "workers": status.cluster.workers,
        "problems": problems,
    }


def event_fields(event: events.Event) -> Fields | None:
    """Returns the JSON fields of an event, or None for an event that is not published."""
    if (named := _named(event)) is None:
        return None
    name, fields = named
    match = _match(event.match) if hasattr(event, "match") else {}
    return {"event": name, "at": round(event.at, 3), **match, **fields}


def _named(event: events.Event) -> tuple[str, Fields] | None:
    match event:
        case events.Decided():
            more = {"question": event.question, "margin_seconds": round(event.margin_seconds, 4)}
            return "decision", decision_fields(event) | more
        case events.Happened(what=wire.MatchStarted() as news):
            return "match_started", {"resumed": news.resumed}
        case events.Happened(what=wire.GameEnded() as news):
            return "game_ended", {"won": news.we_won, "points": news.points, "how": news.how}
        case events.Happened(what=wire.MatchEnded() as news):
            score = [news.my_score, news.their_score]
            return "match_ended", {"won": news.we_won, "score": score, "on_time": news.on_time}
        case events.Happened(what=wire.MatchInterrupted() as news):
            return "match_interrupted", {"reason": news.reason}
        case events.ClusterChanged():
            return "cluster", {"workers": event.workers, "threads": event.threads, "problem": event.problem}
        case events.ServerChanged():
            return "server", _server(event)
        case events.ModeChanged():
            return "mode", {"mode": event.mode}
        case events.TournamentChanged():
            return "tournament", _entry(event)
        case events.RoundChanged():
            return "round", {"server": event.server, **round_fields(event)}
        case events.RoundAtRisk():
            keys = ("server", "tournament", "title", "round", "obstacle")
            return "round_at_risk", {key: getattr(event, key) for key in keys}
    return None


def _entry(entry: events.TournamentChanged) -> Fields:
    fields = {key: getattr(entry, key) for key in ("server", "title", "state", "place", "players")}
    due = entry.due and {key: asdict(entry.due)[key] for key in ("round", "length", "players")}
    return {"tournament": entry.id, **fields, "due": due}


def _table(table: TableView) -> Fields:
    """Returns the JSON fields of a running match.

    The time left is that at the start of the turn, rounded to 0.1 s. Otherwise the status would never stop changing.
    """
    clock = table.clock
    return _match(table.match) | {
        "score": [table.my_score, table.their_score],
        "time_control": clock.control,
        "thinking_share": clock.thinking_share,
        "kept_by_server": clock.kept_by_server,
        "seconds_left": round(clock.ours.allowed_seconds, 1),
        "their_seconds_left": clock.theirs and round(clock.theirs.allowed_seconds, 1),
    }


def _server(server: events.ServerChanged) -> Fields:
    return {key: getattr(server, key) for key in ("server", "state", "player", "rating", "detail", "strength")}


def _match(match: events.MatchInfo) -> Fields:
    keys = ("server", "player", "strength", "opponent", "length", "tournament")
    return {"match": match.id, **{key: getattr(match, key) for key in keys}}
