"""What the bot remembers of one tournament that it has entered. It is part of a server's state file."""

import time
import uuid
from typing import Literal

from pydantic import BaseModel, Field

from bot.daemon.events import Pairing, Round, RoundAtRisk, RoundResult, TournamentChanged

MAX_BRACKET = 1000


class Entry(BaseModel):
    id: int
    """The director's number for the tournament."""
    key: str = Field(default_factory=lambda: uuid.uuid4().hex)
    """The id of this entry in the records."""
    title: str = ""
    state: Literal["registering", "registered", "playing", "finished", "refused", "cancelled"] = "registering"
    is_withdrawn: bool = False
    """Whether the operator has taken the bot out. The state is then `cancelled`."""
    is_knockout: bool | None = None
    format: str | None = None
    due: Pairing | None = None
    last_round_played: int = 0
    """The last round that the bot has finished. It is kept because the director may still list that match as open."""
    bracket: list[Pairing] = Field(default_factory=list)
    matches: dict[int, str] = Field(default_factory=dict)
    """The ids of the bot's matches, by round."""
    forfeit_reasons: dict[int, str] = Field(default_factory=dict)
    """Why each forfeited round was forfeited, by round."""
    place: int | None = None
    players: int | None = None
    tries: int = 0
    heard_at: float = Field(default_factory=time.time)

    @property
    def is_active(self) -> bool:
        return self.state in ("registering", "registered", "playing")

    @property
    def name(self) -> str:
        return self.title or f"Tourney #{self.id}"

    def add_to_bracket(self, pairing: Pairing, is_ours: bool) -> bool:
        """Adds or updates a pairing, and returns whether the bracket changed. A pairing that has a result never
        changes.
        """
        for index, known in enumerate(self.bracket):
            if (known.round, known.number) == (pairing.round, pairing.number):
                if known.outcome != "open" or known == pairing:
                    return False
                self.bracket[index] = pairing
                return True
        # the limit is higher for the bot's own matches, so that others cannot crowd them out
        if len(self.bracket) >= MAX_BRACKET * (1 + is_ours):
            return False
        self.bracket.append(pairing)
        self.bracket.sort(key=lambda one: (one.round, one.number))
        return True

    def event(self, server: str, player: str) -> TournamentChanged:
        return TournamentChanged(
            server,
            self.id,
            self.name,
            "withdrawn" if self.is_withdrawn else self.state,
            self.due,
            tuple(self.bracket),
            self.place,
            self.players,
            self.key,
            player,
            self.format,
            tuple(self._round(pairing, player) for pairing in self.bracket if player in pairing.players),
        )

    def risk(self, server: str, obstacle: str) -> RoundAtRisk:
        """Makes the warning that this obstacle puts the round that is due at risk."""
        assert self.due
        return RoundAtRisk(server, self.id, self.name, self.due.round, obstacle)

    def _round(self, pairing: Pairing, player: str) -> Round:
        has_won = pairing.players[0] == player and pairing.outcome != "both forfeit"
        result: RoundResult
        if pairing.outcome == "open" or pairing.outcome == "bye":
            result = pairing.outcome
        elif pairing.outcome == "played":
            result = "won" if has_won else "lost"
        else:
            result = "won by forfeit" if has_won else "lost by forfeit"
        return Round(
            pairing.round,
            next((name for name in pairing.players if name != player), None),
            pairing.length,
            result,
            pairing.score if has_won or not pairing.score else (pairing.score[1], pairing.score[0]),
            self.forfeit_reasons.get(pairing.round),
            self.matches.get(pairing.round),
        )
