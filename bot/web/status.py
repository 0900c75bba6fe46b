"""Builds the topic `status`, which shows the servers, the workers and the tournaments."""

import math
from collections.abc import Iterable
from dataclasses import asdict

from bot.daemon.daemon import Status
from bot.daemon.events import AnnouncedPairing, TournamentChanged
from bot.web.views import Json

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
    """Joins the entries of one tournament. Several of our logins may be in it, and each is told only some pairings."""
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
