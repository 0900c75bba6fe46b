"""The director's answers to players' tells, in TourneyBot's words where those are known."""

import asyncio
import re
import textwrap
from collections.abc import Callable

from bot.club.accounts import Account, Accounts
from bot.club.director import Director
from bot.club.tournament import Tournament

_CONFIRM_SECONDS = 10
_FINISHED_LISTED = 10
_HELP = (
    "Tell me: tourneys, register N, dropout N, count N, players N, current N, matches N, "
    "matches finished tourney N, next N, standings N, subscribe, unsubscribe. Operators: start N, cancel N."
)

_Answer = Callable[[Account, Tournament], list[str]]


class DirectorReplies:
    def __init__(self, director: Director, accounts: Accounts, operators: set[str]) -> None:
        self._director = director
        self._accounts = accounts
        self._operators = operators
        self._loop = asyncio.get_running_loop()
        self._dropouts: dict[str, tuple[Tournament, float]] = {}
        self._at_any_time: dict[str, _Answer] = {
            "register": self._register,
            "dropout": self._dropout,
            "count": _count,
            "players": _players,
            "start": self._start,
            "cancel": self._cancel,
        }
        self._after_the_start: dict[str, _Answer] = {
            "current": _current,
            "matches": _open_matches,
            "matches finished tourney": _finished_matches,
            "next": _next,
            "standings": _standings,
        }

    def answer(self, account: Account, text: str) -> list[str]:
        text = " ".join(text.lower().split())
        match text:
            case "help":
                return [_HELP]
            case "tourneys":
                return ["Listing tourneys:", *self._listing(), "Finished listing tourneys."]
            case "yes":
                return [self._confirm_dropout(account)]
            case "subscribe" | "unsubscribe":
                account.follows_director = text == "subscribe"
                self._accounts.save(account)
                if account.follows_director:
                    return ["You will receive my shouts in tells from now on."]
                return ["You will no longer receive my shouts in tells."]
        request = re.fullmatch(r"(.+) #?([0-9]{1,18})", text)
        if not request or not (answer := (self._at_any_time | self._after_the_start).get(request[1])):
            return ["I do not understand that. Tell me 'help'."]
        number = int(request[2])
        if not (tournament := self._director.tournaments.get(number)):
            return [f"There is no Tourney #{number}."]
        if request[1] in self._after_the_start:
            if tournament.state == "cancelled":
                return [f"{tournament.label} was cancelled."]
            if tournament.state == "signup":
                return [f"Tourney #{number} has not started."]
        return answer(account, tournament)

    def _listing(self) -> list[str]:
        tournaments = [tournament for _, tournament in sorted(self._director.tournaments.items())]
        finished = [each for each in tournaments if each.state == "finished"][-_FINISHED_LISTED:]
        return [
            f"|{each.settings.id}: [{'bracket' if each.is_knockout else 'round-robin'}] {each.settings.title} "
            f"({each.state}, {each.settings.length(1)}-pt, {len(each.ratings)} registered)"
            for each in (*finished, *(each for each in tournaments if each.state in ("signup", "running")))
        ]

    def _register(self, account: Account, tournament: Tournament) -> list[str]:
        settings = tournament.settings
        if account.name in tournament.ratings and tournament.state in ("signup", "running"):
            return [f"You are already signed up for {tournament.label}."]
        if tournament.state != "signup" or len(tournament.ratings) >= settings.players:
            return [f"Registration for {tournament.label} is closed."]
        if settings.min_rating is not None and account.rating < settings.min_rating:
            limit = f"rating {settings.min_rating:g} or more"
        elif settings.max_rating is not None and account.rating > settings.max_rating:
            limit = f"rating {settings.max_rating:g} or less"
        elif account.experience < settings.min_experience:
            limit = f"experience {settings.min_experience} or more"
        else:
            self._director.register(tournament, account.name)
            return [
                f"You have signed up for {tournament.label}. "
                "You will be notified on who your first opponent is as soon as the Tourney starts."
            ]
        return [f"You do not meet the limits of {tournament.label}: {limit}."]

    def _dropout(self, account: Account, tournament: Tournament) -> list[str]:
        if obstacle := _obstacle_to_dropout(account, tournament):
            return [obstacle]
        self._dropouts[account.name] = tournament, self._loop.time() + _CONFIRM_SECONDS
        return [
            f"Are you sure you want to drop out of {tournament.label}? "
            f"(send 'yes' in {_CONFIRM_SECONDS} seconds or less.)"
        ]

    def _confirm_dropout(self, account: Account) -> str:
        tournament, deadline = self._dropouts.pop(account.name, (None, 0.0))
        if tournament is None or self._loop.time() > deadline:
            return "There is nothing to confirm."
        if obstacle := _obstacle_to_dropout(account, tournament):
            return obstacle
        self._director.withdraw(tournament, account.name)
        return f"You have been removed from {tournament.label}."

    def _start(self, account: Account, tournament: Tournament) -> list[str]:
        if account.name not in self._operators:
            return ["Only an operator can do that."]
        if tournament.state != "signup":
            return [f"{tournament.label} is {tournament.state}."]
        if len(tournament.ratings) < 2:
            return [f"{tournament.label} needs at least 2 players."]
        self._director.start(tournament)
        return [f"You have started {tournament.label}."]

    def _cancel(self, account: Account, tournament: Tournament) -> list[str]:
        if account.name not in self._operators:
            return ["Only an operator can do that."]
        if tournament.state not in ("signup", "running"):
            return [f"{tournament.label} is {tournament.state}."]
        self._director.cancel(tournament, "by an operator")
        return [f"You have cancelled {tournament.label}."]


def _obstacle_to_dropout(account: Account, tournament: Tournament) -> str | None:
    if account.name not in tournament.ratings:
        return f"You are not signed up for {tournament.label}."
    return None if tournament.state == "signup" else f"It is too late to drop out of {tournament.label}."


def _name(tournament: Tournament) -> str:
    return f"Tourney #{tournament.settings.id}"


def _count(_: Account, tournament: Tournament) -> list[str]:
    return [f"Registered: {len(tournament.ratings)} ({_name(tournament)})"]


def _players(_: Account, tournament: Tournament) -> list[str]:
    parts = textwrap.wrap(", ".join(tournament.ratings), 200) or ["-"]
    return [f"Players of {_name(tournament)}: {part.rstrip(',')}" for part in parts]


def _current(_: Account, tournament: Tournament) -> list[str]:
    number, pairings = len(tournament.rounds), tournament.rounds[-1]
    return [
        f"Listing {_name(tournament)} Round {number} (match length: {tournament.settings.length(number)}):",
        *map(tournament.line, pairings),
        f"{sum(not pairing.is_open for pairing in pairings)} out of {len(pairings)} completed.",
        f"Finished listing {_name(tournament)} Round {number}.",
    ]


def _open_matches(_: Account, tournament: Tournament) -> list[str]:
    return _match_list("unfinished", tournament, list(map(tournament.line, tournament.open_pairings)))


def _finished_matches(_: Account, tournament: Tournament) -> list[str]:
    lines = [tournament.line(each) for pairings in tournament.rounds for each in pairings if not each.is_open]
    return _match_list("finished", tournament, lines)


def _match_list(kind: str, tournament: Tournament, lines: list[str]) -> list[str]:
    name = _name(tournament)
    return [f"Listing {kind} matches of {name}:", *lines, f"Finished listing matches of {name}."]


def _next(account: Account, tournament: Tournament) -> list[str]:
    due = [tournament.line(pairing) for pairing in tournament.open_pairings if account.name in pairing.players]
    return due or [tournament.farewell(account.name) or f"You have no match to play in {_name(tournament)} now."]


def _standings(_: Account, tournament: Tournament) -> list[str]:
    name = _name(tournament)
    return [f"Standings of {name}:", *tournament.standing_lines(), f"Finished listing standings of {name}."]
