"""A tournament's draw, results and standings, as plain data."""

from typing import Literal

from pydantic import BaseModel

from bot.club.settings import TournamentSettings


class Pairing(BaseModel):
    tag: str
    """The pairing's name, such as `T7R2M1` for tournament 7, round 2, match 1."""
    round: int
    players: tuple[str, ...]
    """The two players, or a single player who has a bye."""
    is_open: bool
    winner: str | None = None
    """The winner's name. It is None until the pairing is decided, and after both players have forfeited."""
    score: tuple[int, int] | None = None
    """The score, with the winner's points first, or None if the match was not played out."""


class Standing(BaseModel):
    place: int
    name: str
    won: int
    lost: int


class Tournament(BaseModel):
    settings: TournamentSettings
    state: Literal["signup", "running", "finished", "cancelled"] = "signup"
    ratings: dict[str, float] = {}
    """The entrants and their ratings. They are in order of registration, and after the start in order of seeding."""
    rounds: list[list[Pairing]] = []

    @property
    def label(self) -> str:
        return f"{self.settings.title} (Tourney #{self.settings.id})"

    @property
    def is_knockout(self) -> bool:
        return self.settings.format == "knockout"

    @property
    def open_pairings(self) -> list[Pairing]:
        return [pairing for pairing in self.rounds[-1] if pairing.is_open] if self.state == "running" else []

    def start(self) -> None:
        """Seeds the entrants by rating. There must be at least two, and `advance` then draws the first round."""
        self.ratings = dict(sorted(self.ratings.items(), key=lambda entrant: -entrant[1]))
        self.state = "running"

    def advance(self) -> None:
        """Draws the next round, or finishes the tournament. Call it once a round is complete."""
        groups = self._knockout_round() if self.is_knockout else self._round_robin_round()
        number = len(self.rounds) + 1
        if not groups:
            self.state = "finished"
            return
        self.rounds.append(
            [
                Pairing(
                    tag=f"T{self.settings.id}R{number}M{index}",
                    round=number,
                    players=players,
                    is_open=len(players) == 2,
                    winner=None if len(players) == 2 else players[0],
                )
                for index, players in enumerate(groups, 1)
            ]
        )

    def standings(self) -> list[Standing]:
        """Ranks the players. Those who cannot be told apart share a place. A bye does not count as a win."""
        beaten: dict[str, list[str]] = {name: [] for name in self.ratings}
        lost_in: dict[str, list[int]] = {name: [] for name in self.ratings}
        for pairing in (pairing for pairings in self.rounds for pairing in pairings if not pairing.is_open):
            for loser in set(pairing.players) - {pairing.winner}:
                lost_in[loser].append(pairing.round)
                if pairing.winner:
                    beaten[pairing.winner].append(loser)
        merit: dict[str, tuple[int, ...]] = {}
        for name, losers in beaten.items():
            if self.is_knockout:
                merit[name] = (min(lost_in[name], default=len(self.rounds) + 1),)
            else:
                merit[name] = len(losers), sum(len(beaten[loser]) == len(losers) for loser in losers)
        ranked = sorted(merit.values(), reverse=True)
        standings = [
            Standing(place=ranked.index(merit[name]) + 1, name=name, won=len(beaten[name]), lost=len(lost_in[name]))
            for name in self.ratings
        ]
        return sorted(standings, key=lambda standing: standing.place)

    def final_place(self, name: str) -> int | None:
        """Returns the player's final place, or None while they are still in the tournament."""
        if self.is_knockout:
            for pairings in self.rounds:
                if any(name in each.players and not each.is_open and each.winner != name for each in pairings):
                    return len(pairings) + 1
        if self.state != "finished":
            return None
        return next((standing.place for standing in self.standings() if standing.name == name), None)

    def _knockout_round(self) -> list[tuple[str, ...]]:
        slots: list[str | None]
        if self.rounds:
            slots = [pairing.winner for pairing in self.rounds[-1]]
        else:
            # Each time the bracket doubles, the best seed meets the worst, so the best meet last and get the byes.
            names, seeds = list(self.ratings), [0]
            while len(seeds) < len(names):
                seeds = [each for seed in seeds for each in (seed, 2 * len(seeds) - 1 - seed)]
            slots = [names[seed] if seed < len(names) else None for seed in seeds]
        return [tuple(filter(None, pair)) for pair in zip(slots[::2], slots[1::2], strict=False)]

    def _round_robin_round(self) -> list[tuple[str, ...]]:
        # This is the circle method: one player stays put, and the others move round by one place each round.
        fixed, *circle = [None] * (len(self.ratings) % 2) + list(self.ratings)
        turn = len(self.rounds)
        if turn == len(circle):
            return []
        slots = [fixed, *circle[turn:], *circle[:turn]]
        return [tuple(filter(None, (slots[index], slots[-1 - index]))) for index in range(len(slots) // 2)]

    def line(self, pairing: Pairing) -> str:
        """Describes a pairing in TourneyBot's words."""
        ordered = sorted(pairing.players, key=lambda name: name != pairing.winner)
        first, *others = (f"{name} ({self.ratings[name]:.0f})" for name in ordered)
        if not others:
            text = f"{first} has a bye."
        elif pairing.is_open:
            text = f"{first} vs. {others[0]}"
        elif pairing.winner is None:
            text = f"{first} and {others[0]} both forfeit."
        else:
            text = f"{first} def. {others[0]} {'{}-{}'.format(*pairing.score) if pairing.score else 'by forfeit'}"
        return f"{pairing.tag} ({self.settings.length(pairing.round)}-pt): {text}"

    def standing_lines(self) -> list[str]:
        return [f"{each.place}. {each.name} {each.won}-{each.lost}" for each in self.standings()]

    def farewell(self, name: str) -> str | None:
        place = self.final_place(name)
        return f"You finished {self.label} in place {place} of {len(self.ratings)}." if place else None
