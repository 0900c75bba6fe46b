"""Turns each of the daemon's events into a line of the log, with a message for people and fields for programs."""

import logging
from typing import Any

from bot.daemon import events
from bot.daemon.daemon import Daemon
from bot.daemon.events import answer_in_words
from engine.rules.ids import gnubg_id
from protocols import events as wire

NOTABLE_WAIT_SECONDS = 0.05

log = logging.getLogger(__name__)


async def log_events(daemon: Daemon) -> None:
    with daemon.stream.subscribe() as subscription:
        async for event in subscription:
            if dropped := subscription.dropped:
                subscription.dropped = 0
                fields = {"event": "log_dropped", "events": dropped}
                log.warning("The log fell behind, and lacks %d events", dropped, extra={"fields": fields})
            if said := _said(event):
                level, text, fields = said
                if match := getattr(event, "match", None):
                    text = f"{match.server} {match.id[:6]} v {match.opponent}: {text}"
                    fields |= {"server": match.server, "match": match.id, "opponent": match.opponent}
                elif server := getattr(event, "server", None):
                    text = f"{server}: {text}"
                    fields |= {"server": server}
                log.log(level, "%s", text, extra={"fields": fields})


_Said = tuple[int, str, dict[str, Any]]


def _said(event: events.Event) -> _Said | None:
    match event:
        case events.Decided():
            return _decision(event)
        case events.Happened(what=news):
            return _news(news)
        case events.ResignationAnswered():
            text = f"{'accepted' if event.accepted else 'refused'} a resignation for {event.multiple} times the cube"
            return logging.INFO, text, {"event": "resignation", "accepted": event.accepted}
        case events.ServerChanged():
            level = {"offline": logging.WARNING, "refused": logging.ERROR}.get(event.state, logging.INFO)
            text = "login refused" if event.state == "refused" else event.state
            if event.state == "online":
                text += f" as {event.player}" + (f", rated {event.rating:.0f}" if event.rating is not None else "")
            return level, text + f": {event.detail}" * bool(event.detail), {"event": "server", "state": event.state}
        case events.InvitationDeclined():
            return logging.INFO, f"declined {event.opponent}: {event.reason}", {"event": "declined"}
        case events.RoundChanged():
            return _round(event)
        case events.RoundAtRisk():
            return logging.WARNING, str(event), {"event": "round_at_risk", "tournament": event.tournament}
        case events.TournamentChanged(is_news=True):
            words = {"playing": "under way", "finished": "no more rounds to play"}.get(event.state, event.state)
            if event.place:
                words = f"finished in place {event.place} of {event.players}"
            text = f"{event.title}: {words}"
            fields = {"event": "tournament", "tournament": event.id, "state": event.state, "place": event.place}
            return logging.INFO, text, fields
        case events.ClusterChanged():
            text = f"Dask workers: {event.workers}" + (f"; {event.problem}" if event.problem else "")
            level = logging.WARNING if event.problem else logging.INFO
            return level, text, {"event": "cluster", "workers": event.workers}
        case events.ModeChanged():
            return logging.INFO, f"The daemon is {event.mode}", {"event": "mode", "mode": event.mode}
    return None


def round_fields(event: events.RoundChanged) -> dict[str, Any]:
    one = event.round
    facts = {key: getattr(one, key) for key in ("opponent", "length", "result", "score", "reason")}
    return {"event": "round", "tournament": event.tournament, "title": event.title, "round": one.number, **facts}


def _round(event: events.RoundChanged) -> _Said:
    one = event.round
    if one.result == "bye":
        words = "a bye"
    elif one.result == "open":
        words = f"paired with {one.opponent} for a {one.length}-point match"
    else:
        score = " {}-{}".format(*one.score) if one.score else ""
        words = f"{one.result}{score} against {one.opponent}" + f": {one.reason}" * bool(one.reason)
    level = logging.WARNING if "forfeit" in one.result else logging.INFO
    return level, f"{event.title}, round {one.number}: {words}", round_fields(event)


def decision_fields(event: events.Decided) -> dict[str, Any]:
    equity, trials = event.equity, event.verdict.trials if event.verdict else 0
    return {
        "event": "decision",
        "position": gnubg_id(event.situation),
        "dice": event.situation.dice,
        "choice": answer_in_words(event.answer, event.situation),
        "equity": None if equity is None else round(equity, 4),
        "trials": trials,
        "seconds": round(event.seconds, 4),
        "limit_seconds": round(event.limit_seconds, 4),
        "fallback": event.fallback,
        "searched": event.searched,
        "starved": event.starved,
        "waited_seconds": round(event.waited_seconds, 4),
    }


def _decision(event: events.Decided) -> _Said:
    equity, fields = event.equity, decision_fields(event)
    words = [
        "{}-{} ".format(*event.situation.dice) + str(fields["choice"]) if event.situation.dice else fields["choice"],
        None if equity is None else f"equity {equity:+.3f}",
        f"{fields['trials']} trials",
        event.searched and f"searched: {event.searched}",
        event.starved and "starved",
        f"{event.seconds:.2f} of {event.limit_seconds:.2f} s",
        event.waited_seconds >= NOTABLE_WAIT_SECONDS and f"after waiting {event.waited_seconds:.2f} s to be read",
        fields["position"],
        event.fallback and f"fallback: {event.fallback}",
    ]
    return logging.INFO, ", ".join(str(word) for word in words if word), fields


def _news(news: events.News) -> _Said | None:
    match news:
        case wire.MatchStarted():
            kind = f"{news.length}-point" if news.length else "unlimited"
            text = f"{kind} match {'resumed' if news.resumed else 'started'}"
            return logging.INFO, text, {"event": "match_started", "length": news.length, "resumed": news.resumed}
        case wire.GameEnded():
            text = f"{'won' if news.we_won else 'lost'} a game worth {news.points}"
            return logging.INFO, text, {"event": "game_ended", "won": news.we_won, "points": news.points}
        case wire.MatchEnded():
            score = news.my_score, news.their_score
            text = f"{'won' if news.we_won else 'lost'} the match {score[0]}-{score[1]}" + " on time" * news.on_time
            return logging.INFO, text, {"event": "match_ended", "won": news.we_won, "score": score}
        case wire.MatchInterrupted():
            return logging.WARNING, f"match interrupted: {news.reason}", {"event": "match_interrupted"}
        case wire.Refused():
            return logging.WARNING, f"refused by the server: {news.reason}", {"event": "refused"}
    return None
