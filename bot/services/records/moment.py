"""The state of a game between two actions, and the key under which the bot's decision in that state is found."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from bot.services.records.rows import US, seat_of
from engine.rules.position import Dice, Position, Step
from engine.rules.stakes import Owner, Situation, Stakes
from engine.rules.transcript import Action, BotDecision, Kind, after

_QUESTIONS = {"move": "move", "double": "double", "take": "take", "pass": "take"}


class DecisionKey(NamedTuple):
    """Identifies one of the bot's decisions within a game. The position is seen by the player on roll."""

    kind: str
    position: Position
    cube: int
    dice: Dice | None

    @classmethod
    def of(cls, kind: str, situation: Situation) -> Self:
        return cls(kind, situation.position, situation.stakes.cube, situation.dice)


Decisions = Mapping[DecisionKey, BotDecision]
"""The bot's decisions in one game. If it was asked the same thing twice, the later decision is kept."""


@dataclass(frozen=True, slots=True)
class GameState:
    """The state of a game between two actions. The position and the stakes are the bot's, whoever is on roll."""

    position: Position
    stakes: Stakes
    our_turn: bool | None
    """Whether the bot is on roll. It is None before the opening roll. While a double waits, the doubler is on roll."""
    dice: Dice | None = None
    is_doubled: bool = False

    @classmethod
    def of(cls, situation: Situation, our_turn: bool) -> Self:
        """Builds the state from a situation that is seen by the player on roll."""
        ours = situation if our_turn else situation.flipped()
        if ours.position.is_over:  # servers differ on whose turn it is when the game is over
            return cls(ours.position, ours.stakes, our_turn=any(ours.position.mine[1:]))
        return cls(ours.position, ours.stakes, our_turn, situation.dice)

    @classmethod
    def after(cls, turn: Action) -> Self:
        if turn.kind == "move":
            return cls.of(after(turn).flipped(), turn.seat != US)
        return replace(cls.of(after(turn), turn.on_roll == US), is_doubled=turn.kind != "take")

    @property
    def situation(self) -> Situation:
        """The same state as a Situation, seen by the player on roll."""
        ours = Situation(self.position, self.stakes)
        return replace(ours if self.our_turn else ours.flipped(), dice=self.dice)

    @property
    def is_before_roll(self) -> bool:
        return self.our_turn is not None and not (self.dice or self.is_doubled or self.position.is_over)

    def is_turn_of(self, other: "GameState") -> bool:
        """Whether the same player is on roll at the same board, whatever has been rolled or offered."""
        # An automatic double changes a centred cube without any action, so the value of such a cube is not compared.
        is_centred = self.stakes.owner is other.stakes.owner is Owner.CENTRED
        is_same_cube = is_centred or self.stakes.cube == other.stakes.cube
        return self.position == other.position and self.our_turn in (None, other.our_turn) and is_same_cube

    def turn(self, action: Kind, decisions: Decisions, steps: tuple[Step, ...] = ()) -> Action:
        """Builds an action of this kind for whoever may take it now, with the bot's decision if there was one."""
        by_us = self.our_turn == (action in ("move", "double"))
        situation = self.situation if action == "move" else replace(self.situation, dice=None)
        decision = decisions.get(DecisionKey.of(_QUESTIONS[action], situation)) if by_us else None
        return Action(action, seat_of(by_us), situation, steps, decision)

    def inferred(self, action: Kind, decisions: Decisions, steps: tuple[Step, ...] = ()) -> Action:
        return replace(self.turn(action, decisions, steps), is_inferred=True)
