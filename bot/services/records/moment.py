"""How a game stands between two actions, and what the bot decided there."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from bot.services.records.rows import US, seat_of
from engine.rules.position import Dice, Position, Step
from engine.rules.stakes import Owner, Situation, Stakes
from engine.rules.transcript import Action, BotDecision, Kind, after

_QUESTIONS = {"move": "move", "double": "double", "take": "take", "pass": "take"}


class Question(NamedTuple):
    """What tells one of a game's decisions from the others. The position is that of the player on roll."""

    kind: str
    position: Position
    cube: int
    dice: Dice | None

    @classmethod
    def of(cls, kind: str, situation: Situation) -> Self:
        return cls(kind, situation.position, situation.stakes.cube, situation.dice)


Decisions = Mapping[Question, BotDecision]
"""The decisions of one game. Where a question came twice, the later one is kept."""


@dataclass(frozen=True, slots=True)
class Moment:
    """The position and the stakes are ours, whoever is on roll."""

    position: Position
    stakes: Stakes
    our_turn: bool | None
    """None before the opening roll. While a double waits, the turn is the doubler's."""
    dice: Dice | None = None
    is_doubled: bool = False

    @classmethod
    def of(cls, situation: Situation, our_turn: bool) -> Self:
        """The situation is that of the player on roll."""
        ours = situation if our_turn else situation.flipped()
        if ours.position.is_over:  # servers differ on whose turn it is then
            return cls(ours.position, ours.stakes, our_turn=any(ours.position.mine[1:]))
        return cls(ours.position, ours.stakes, our_turn, situation.dice)

    @classmethod
    def after(cls, turn: Action) -> Self:
        if turn.kind == "move":
            return cls.of(after(turn).flipped(), turn.seat != US)
        return replace(cls.of(after(turn), turn.on_roll == US), is_doubled=turn.kind != "take")

    @property
    def situation(self) -> Situation:
        """As the player on roll sees it."""
        ours = Situation(self.position, self.stakes)
        return replace(ours if self.our_turn else ours.flipped(), dice=self.dice)

    @property
    def is_before_roll(self) -> bool:
        return self.our_turn is not None and not (self.dice or self.is_doubled or self.position.is_over)

    def is_turn_of(self, other: "Moment") -> bool:
        """Whether the same player is on roll at the same board, whatever has been rolled or offered."""
        is_centred = self.stakes.owner is other.stakes.owner is Owner.CENTRED  # an automatic double is no action
        is_same_cube = is_centred or self.stakes.cube == other.stakes.cube
        return self.position == other.position and self.our_turn in (None, other.our_turn) and is_same_cube

    def turn(self, action: Kind, decisions: Decisions, steps: tuple[Step, ...] = ()) -> Action:
        """That action, by whoever may take it now."""
        by_us = self.our_turn == (action in ("move", "double"))
        situation = self.situation if action == "move" else replace(self.situation, dice=None)
        decision = decisions.get(Question.of(_QUESTIONS[action], situation)) if by_us else None
        return Action(action, seat_of(by_us), situation, steps, decision)

    def inferred(self, action: Kind, decisions: Decisions, steps: tuple[Step, ...] = ()) -> Action:
        return replace(self.turn(action, decisions, steps), is_inferred=True)
