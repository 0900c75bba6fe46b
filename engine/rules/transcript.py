"""A match as it was played: the one model of all that is stored, reviewed, shown or exported.

It may come from a file, from the records or from a referee. Seat 0 is the left player, and pairs are in that order.
"""

import hashlib
from dataclasses import dataclass, field
from typing import Literal

from engine.rules.match_log import Seat
from engine.rules.notation import write_play
from engine.rules.plays import after_steps
from engine.rules.position import Position, Step
from engine.rules.stakes import Owner, Situation

Kind = Literal["move", "roll", "double", "take", "pass", "beaver"]
"""The kinds of action. A "roll" is one without a play, because the game ended first or the play is not known."""


@dataclass(frozen=True, slots=True)
class BotDecision:
    """What the bot's search found for one of the bot's own actions."""

    choice: str
    steps: tuple[Step, ...] | None
    """The start and end point of each die's move in a checker play."""
    equity: float | None
    options: tuple[tuple[str, float], ...]
    """The leading plays or the cube actions, in words, each with the bot's equity."""
    trials: int
    seconds: float
    fallback: str | None
    searched: str | None = None
    """The furthest stage that the search reached: "net", "look-ahead" or "trials".

    This field and `starved` are None in records from before version 3.
    """
    starved: bool | None = None


@dataclass(frozen=True, slots=True)
class Action:
    """One thing that a player did in a game: a roll with its play, a double, or the answer to a double."""

    kind: Kind
    seat: Seat
    situation: Situation
    """The situation before the action, seen by the player on roll: the mover, with the dice, or the doubler."""
    steps: tuple[Step, ...] = ()
    decision: BotDecision | None = None
    is_illegal: bool = False
    is_opening: bool = False
    """Whether this is the first roll of a game, which no double can precede and either player could have won."""
    is_inferred: bool = False
    """Whether the action was not seen or written down, but worked out from what came before and after."""
    are_dice_inferred: bool = False
    """Whether not even the roll was seen, so that the dice and the moves are only ones that fit."""
    illegal_result: Position | None = None
    """The position after an illegal play that moves of single dice cannot express, such as one that moves a checker
    backwards.
    """

    @property
    def on_roll(self) -> Seat:
        """The player, 0 for the left and 1 for the right, from whose side the situation is seen."""
        return 1 - self.seat if self.kind in ("take", "pass", "beaver") else self.seat

    @property
    def words(self) -> str:
        """The play's notation, which is empty if nothing moved, or for any other action its kind."""
        return write_play(self.situation.position, self.steps) if self.kind == "move" else self.kind

    @property
    def marks(self) -> str:
        """Words that say whether the action is inferred or illegal. They are empty for an ordinary action."""
        inferred = "inferred, dice too" if self.are_dice_inferred else "inferred" * self.is_inferred
        return ", ".join(filter(None, (inferred, "illegal" * self.is_illegal)))


@dataclass(frozen=True, slots=True)
class Game:
    score: tuple[int, int]
    """The score at the start of the game."""
    is_crawford: bool
    actions: tuple[Action, ...]
    winner: Seat | None
    """The player who won (0 for the left, 1 for the right), or None if the game has no result."""
    points: int
    ending: Literal["played", "passed", "resigned"] | None = None
    gaps: tuple[int, ...] = ()
    """The indices of the actions before which some are missing. The number of actions is among them if the last are
    missing.
    """
    is_inferred: bool = False
    """Whether the game's end had to be worked out, because the server did not tell it."""
    on_time: bool = False
    """Whether the game was lost on time in money play, where that costs only this game."""

    @property
    def gap(self) -> int | None:
        """The index of the first action before which some are missing, or None if none are."""
        return self.gaps[0] if self.gaps else None

    @property
    def score_after(self) -> tuple[int, int]:
        left, right = self.score
        return left + self.points * (self.winner == 0), right + self.points * (self.winner == 1)


@dataclass(frozen=True, slots=True)
class Rules:
    cube: bool = True
    crawford: bool = True
    jacoby: bool = False
    beavers: bool = False


@dataclass(frozen=True, slots=True)
class Transcript:
    length: int
    """The length of the match in points, or 0 for money play."""
    names: tuple[str, str]
    games: tuple[Game, ...]
    score: tuple[int, int]
    """The score at the end. A server's score stands even if the games do not add up to it."""
    winner: Seat | None
    by_forfeit: bool = False
    rules: Rules = field(default_factory=Rules)
    notes: tuple[str, ...] = ()
    """Remarks for the reader, such as of an illegal play, turns that are missing, or a rule that was assumed."""
    played_at: float | None = field(default=None, compare=False)
    """When the match was played, in Unix time, if that is known."""
    lone_position: Situation | None = None
    """The position, if the file holds a single position and not a match."""


def after(action: Action) -> Situation:
    """Apply an action. The result has no dice, and is seen by the same player as the action's own situation."""
    position, stakes = action.situation.position, action.situation.stakes
    if action.kind == "move":
        position = action.illegal_result or after_steps(position, action.steps)
    elif action.kind == "take":
        stakes = stakes.doubled()
    elif action.kind == "beaver":
        stakes = stakes.doubled().doubled()
    return Situation(position, stakes)


def usual_points(action: Action) -> int:
    """Return what the player on roll wins by the usual rules if this action ends the game, and otherwise 0."""
    end = after(action)
    if action.kind == "pass":
        return end.stakes.cube
    if not end.position.is_over:
        return 0
    has_gammons = not (end.stakes.jacoby and end.stakes.owner is Owner.CENTRED)
    return end.stakes.cube * (end.position.flipped().loss_multiple if has_gammons else 1)


def seen_by_left(situation: Situation, on_roll: Seat) -> Situation:
    """Turn the view of the player on roll into the left player's view, or back again. The dice are kept."""
    return situation.seen_by_opponent() if on_roll else situation


def fingerprint(match: Transcript) -> str:
    """Return a hash that is equal for two matches with the same length, rolls and actions, whoever is on the left.

    Plays count by the position that they leave, since formats order and merge steps as they like. Rolls that moved
    nothing at the end of a game are left out, since not every format keeps them.
    """
    first_seat = next((action.seat for game in match.games for action in game.actions), 0)
    digest = hashlib.sha256(str(match.length).encode())
    for game in match.games:
        actions = list(game.actions)
        while actions and actions[-1].situation.dice and not actions[-1].steps:
            actions.pop()
        for action in actions:
            position, dice = after(action).position, sorted(action.situation.dice or ())
            digest.update(f"{action.kind} {action.seat ^ first_seat} {dice} {position.mine} {position.theirs}".encode())
    return digest.hexdigest()[:32]
