"""A daemon's published status, for people. Anybody may have published it, so no field is relied on."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

_MODES = {
    "paused": "paused, and begins no match",
    "draining": "finishing its matches, and will then exit",
    "lost": "gone without a word: it died, or lost the broker",
}


def moment(seconds: object) -> datetime | None:
    return datetime.fromtimestamp(seconds) if isinstance(seconds, float) and 0 < seconds < 2**35 else None


def status_lines(status: dict[str, Any]) -> Iterator[str]:
    mode = str(status.get("mode", "in an unknown state"))
    yield f"The daemon is {_MODES.get(mode, mode)}."
    if not status.get("online"):
        return
    if started := moment(status.get("started_at")):
        yield f"Started:  {started:%Y-%m-%d %H:%M}"
    yield f"Workers:  {status.get('workers') or 'none; it thinks in its own process'}"
    for server in _items(status, "servers", dict):
        yield f"Server:   {_server(server)}"
    for match in (matches := _items(status, "matches", dict)):
        yield f"Match:    {_match(match)}"
        if match.get("time_control"):
            yield f"          {_clock(match)}"
    if not matches:
        yield "Match:    none"
    for entry in _items(status, "tournaments", dict):
        yield f"Entered:  {_entry(entry)}"
    for problem in _items(status, "problems", str):
        yield f"Problem:  {problem}"


def _items(fields: dict[str, Any], key: str, kind: type) -> list[Any]:
    items = fields.get(key)
    return [item for item in items if isinstance(item, kind)] if isinstance(items, list) else []


def _server(server: dict[str, Any]) -> str:
    text, rating = f"{server.get('server')}, {server.get('state')}", server.get("rating")
    if server.get("state") != "online":
        return text
    text += f" as {server.get('player')}" + (f", rated {rating:.0f}" if isinstance(rating, float) else "")
    return text + (f", strength {server['strength']}" if server.get("strength") else "")


def _match(match: dict[str, Any]) -> str:
    score = "-".join(map(str, _items(match, "score", int)))
    length = f"to {match['length']}" if match.get("length") else "unlimited"
    event = f", tournament {match['tournament']}" if match.get("tournament") else ""
    return f"{score} against {match.get('opponent')} on {match.get('server')}, {length}{event}"


def _clock(match: dict[str, Any]) -> str:
    text, share = str(match["time_control"]), match.get("thinking_share")
    text += ", kept by the server" * bool(match.get("kept_by_server"))
    if isinstance(share, float) and share < 1:
        text += f", thinking share {share:g}"
    for key, words in (("seconds_left", "; {:g} s left"), ("their_seconds_left", ", and the opponent has {:g} s")):
        if isinstance(seconds := match.get(key), int | float):
            text += words.format(seconds)
    return text


def _entry(entry: dict[str, Any]) -> str:
    text = f"{entry.get('title')} (tournament {entry.get('tournament')}) on {entry.get('server')}, {entry.get('state')}"
    if isinstance(due := entry.get("due"), dict):
        text += f"; round {due.get('round')} is due: {' v '.join(_items(due, 'players', str))}, to {due.get('length')}"
    return text
