"""The operator's rules: whom to play, which tournaments to enter, and under which time control."""

from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Self

from pydantic import model_validator

from bot.config.values import Count, Flag, Length, PlayerName, PlayerNames, PositiveSeconds, Rating, Section, Texts
from engine.rules.stakes import MAX_MATCH_LENGTH
from protocols.events import Invited

NOT_YOU = "Sorry, I am not set up to play you."


def is_among(name: str, names: Iterable[str]) -> bool:
    return name.lower() in map(str.lower, names)


class _LengthLimits(Section):
    min_length: Length = 1
    max_length: Length = MAX_MATCH_LENGTH

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        self.check_order("min_length", "max_length")
        return self

    def fits(self, length: int) -> bool:
        return self.min_length <= length <= self.max_length


class InvitationRules(_LengthLimits):
    """The limits on whose invitations the bot accepts, and for which lengths of match."""

    accept: Flag = True
    max_length: Length = 25
    unlimited: Flag = False
    min_rating: Rating | None = None
    max_rating: Rating | None = None
    min_experience: Count | None = None
    max_saved_matches: Count | None = None
    allow: PlayerNames = ()
    """If this list has any names, the bot plays nobody else."""
    block: PlayerNames = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_order("min_rating", "max_rating")
        for name in self.allow:
            if is_among(name, self.block):
                raise ValueError(f"{name} is in both allow and block")
        return self

    def refusal(self, invited: Invited) -> str | None:
        """Returns why the invitation is declined, in words for the inviter, or None to accept it.

        Anybody who is not blocked may resume a saved match.
        """
        if invited.length is None:
            return self.player_refusal(invited) if is_among(invited.opponent, self.block) else None
        if not self.accept:
            return "Sorry, I am not taking invitations."
        return self.player_refusal(invited) or self.length_refusal(invited.length)

    def length_refusal(self, length: int) -> str | None:
        if self.fits(length) if length else self.unlimited:
            return None
        if self.min_length == self.max_length:
            return f"Sorry, I only play {self.min_length}-point matches."
        return f"Sorry, I only play matches of {self.min_length} to {self.max_length} points."

    def player_refusal(self, player: Invited) -> str | None:
        """Returns why the bot will not play this player, or None. A figure that the server has not given passes."""
        if is_among(player.opponent, self.block) or (self.allow and not is_among(player.opponent, self.allow)):
            return NOT_YOU
        if _is_less(player.rating, self.min_rating):
            return f"Sorry, I only play opponents rated {self.min_rating:g} or more."
        if _is_less(self.max_rating, player.rating):
            return f"Sorry, I only play opponents rated {self.max_rating:g} or less."
        if _is_less(player.experience, self.min_experience):
            return f"Sorry, I only play opponents with an experience of {self.min_experience} or more."
        if _is_less(self.max_saved_matches, player.saved_matches):
            return f"Sorry, I only play opponents with at most {self.max_saved_matches} saved matches."
        return None


def _is_less(left: float | None, right: float | None) -> bool:
    return left is not None and right is not None and left < right


class IdleInvitations(Section):
    """Has the bot send invitations of its own after `after_seconds` without a match."""

    after_seconds: PositiveSeconds = 120
    length: Length = 5
    opponents: PlayerNames = ()
    """The players to invite. If there are none, the bot invites anybody who is ready and passes the invitation rules.
    """


class TournamentRules(_LengthLimits):
    """Which tournaments the bot enters, and who directs them."""

    director: PlayerName = "TourneyBot"
    register_automatically: Flag = True
    titles: Texts = ("*",)
    poll_seconds: PositiveSeconds = 60
    casual_matches: Flag = False
    """Whether the bot takes other matches while it is in a tournament. It leaves them, saved, when it is paired."""

    def wants(self, title: str, length: int | None) -> bool:
        return self.register_automatically and _fits_any(title, self.titles) and (length is None or self.fits(length))


def _fits_any(text: str, patterns: Iterable[str]) -> bool:
    """Whether the text matches any of the patterns. Only * and ? are wildcards, because titles often hold brackets."""
    return any(fnmatchcase(text.lower(), pattern.lower().replace("[", "[[]")) for pattern in patterns)


@dataclass(frozen=True, slots=True)
class Occasion:
    """The facts about a match that the rules for time controls can test."""

    server: str
    opponent: str
    length: int
    tournament: str | None = None
    """The tournament's title, if the match is one of its rounds."""


class TimeControlRule(_LengthLimits):
    """Chooses the time control named in `use` for the matches that meet all of the conditions given."""

    use: str
    server: Texts = ()
    opponent: PlayerNames = ()
    tournament: Texts = ()
    """Patterns for the tournament's title. "*" matches any tournament."""

    def applies(self, occasion: Occasion) -> bool:
        return (
            (not self.server or is_among(occasion.server, self.server))
            and (not self.opponent or is_among(occasion.opponent, self.opponent))
            and self.fits(occasion.length or MAX_MATCH_LENGTH)
            and (
                not self.tournament
                or (occasion.tournament is not None and _fits_any(occasion.tournament, self.tournament))
            )
        )

    def covers(self, other: "TimeControlRule") -> bool:
        """Whether this rule applies to every match that the other one applies to."""
        pairs = ((self.server, other.server), (self.opponent, other.opponent))
        return (
            all(not mine or (theirs and all(is_among(name, mine) for name in theirs)) for mine, theirs in pairs)
            and self.fits(other.min_length)
            and self.fits(other.max_length)
            and (
                not self.tournament
                or bool(other.tournament and ("*" in self.tournament or set(other.tournament) <= set(self.tournament)))
            )
        )

    def conditions(self) -> str:
        """Describes in words the matches that the rule applies to, without mentioning the server."""
        words = ["matches"]
        if self.min_length == self.max_length:
            words = [f"{self.min_length}-point matches"]
        elif self.max_length < MAX_MATCH_LENGTH:
            words.append(f"of {self.min_length} to {self.max_length} points")
        elif self.min_length > 1:
            words.append(f"of {self.min_length} points or more")
        if self.opponent:
            words.append(f"against {' or '.join(self.opponent)}")
        if self.tournament:
            titled = " or ".join(f'"{title}"' for title in self.tournament)
            words.append("in any tournament" if "*" in self.tournament else f"in tournaments called {titled}")
        return " ".join(words)
