"""Joins a game's recorded turns into one line of play.

Around a lost connection or a crash, a server tells some things twice and others not at all.
"""

from collections.abc import Mapping
from dataclasses import replace

from bot.store.rows import Action, Decision, Turn
from engine.rules.ids import gnubg_id
from engine.rules.plays import Step, after_steps
from engine.rules.position import OPENING, ROLLS, Position
from engine.rules.stakes import Owner, Situation, Stakes
from protocols.turns import play_leading_to

Decisions = Mapping[tuple[str, str], Decision]
"""By question and GNU Backgammon id."""

_QUESTIONS = {"move": "move", "double": "double", "take": "take", "pass": "take"}


class Replay:
    def __init__(self, stakes: Stakes, decisions: Decisions) -> None:
        """The stakes are ours, at the start of the game."""
        self.turns: list[Turn] = []
        self.gap: int | None = None
        self._start = Situation(OPENING, stakes)
        self._decisions = decisions

    def move(self, by_us: bool, situation: Situation, steps: tuple[Step, ...]) -> None:
        if self._last_was("move", by_us) and self.turns[-1].situation == situation:
            self.turns.pop()
        if not self._leads_to(by_us, situation.position):
            self._mend(by_us, situation)
        self._catch_up_cube(by_us, situation.stakes)
        self._add("move", by_us, situation, steps)

    def double(self, by_us: bool) -> None:
        if self._last_was("double", by_us):
            return  # a resumed match shows the waiting double again
        if not by_us and self._our_turn and (ours := self._our_unseen_move()):
            self.turns.append(ours)
        self._add("double", by_us, self._now(by_us))

    def answer(self, by_us: bool, took: bool) -> None:
        action: Action = "take" if took else "pass"
        if not self._last_was(action, by_us):
            self.double(not by_us)
            self._add(action, by_us, self.turns[-1].situation)

    def _last_was(self, action: Action, by_us: bool) -> bool:
        return bool(self.turns) and (self.turns[-1].action, self.turns[-1].by_us) == (action, by_us)

    @property
    def _our_turn(self) -> bool | None:
        """None before the first move, which either side may have."""
        if not self.turns:
            return None
        return self.turns[-1].by_us == (self.turns[-1].action == "double")

    def _now(self, by_us: bool) -> Situation:
        """After the last turn, as that side sees it."""
        if not self.turns:
            return self._start if by_us else self._start.flipped()
        last = self.turns[-1]
        stakes = last.situation.stakes.doubled() if last.action == "take" else last.situation.stakes
        after = Situation(after_steps(last.situation.position, last.steps), stakes)
        is_ours = last.by_us == (last.action in ("move", "double"))
        return after if is_ours == by_us else after.flipped()

    def _leads_to(self, by_us: bool, position: Position) -> bool:
        return self._our_turn in (None, by_us) and self._now(by_us).position == position

    def _add(self, action: Action, by_us: bool, situation: Situation, steps: tuple[Step, ...] = ()) -> None:
        decision = self._decisions.get((_QUESTIONS[action], gnubg_id(situation))) if by_us else None
        self.turns.append(Turn(action, by_us, situation, steps, decision))

    def _catch_up_cube(self, by_us: bool, stakes: Stakes) -> None:
        """The stakes are that side's. A cube that has gone up unseen was taken by its owner."""
        if stakes.cube == 2 * self._now(by_us).stakes.cube:
            self.answer(by_us == (stakes.owner is Owner.MINE), took=True)
            self.turns[-1] = replace(self.turns[-1], is_inferred=True)

    def _mend(self, by_us: bool, situation: Situation) -> None:
        """Make the turns lead to this situation, or else note a gap."""
        position = situation.position
        for index, turn in reversed(list(enumerate(self.turns))):
            if (turn.action, turn.by_us, turn.situation.position) == ("move", by_us, position) and turn.steps:
                del self.turns[index:]  # the server has gone back to an earlier save
                self.gap = None if self.gap is None or self.gap > index else self.gap
                return
        known = self.turns.copy()
        # Where the mover has just doubled straight after its own move, the missing turn lies before the double.
        latest = [(turn.action, turn.by_us) for turn in self.turns[-3:]]
        has_doubled = latest == [("move", by_us), ("double", by_us), ("take", not by_us)]
        if has_doubled:
            del self.turns[-2:]
        if by_us and self._our_turn is not False and (ours := self._our_unseen_move()):
            self.turns.append(ours)
        # The mover's own previous move is missing, which fits if the other side could not move in between.
        has_moved_on = self._our_turn == by_us and not self._leads_to(by_us, position)
        if has_moved_on and (previous := self._move_to(by_us, position)):
            self.turns.append(previous)
        if situation.stakes.owner is Owner.MINE:
            self._catch_up_cube(by_us, situation.stakes)
        if self._our_turn != by_us and (last := self._move_to(not by_us, position.flipped())):
            self.turns.append(last)
        if not self._leads_to(by_us, position):
            self.turns, self.gap = known, len(known) if self.gap is None else self.gap
        elif has_doubled:
            self.answer(not by_us, took=True)

    def _move_to(self, by_us: bool, result: Position) -> Turn | None:
        before = self._now(by_us)
        if by_us and (sent := self._our_unseen_move()) and after_steps(before.position, sent.steps) == result:
            return sent
        for dice in ROLLS:
            if play := play_leading_to(result, before.position, dice):
                return Turn("move", by_us, replace(before, dice=dice), play.steps, is_inferred=True)
        return None

    def _our_unseen_move(self) -> Turn | None:
        """One that we decided on in this position, and never saw confirmed."""
        for dice in ROLLS:
            situation = replace(self._now(by_us=True), dice=dice)
            decision = self._decisions.get(("move", gnubg_id(situation)))
            if decision and decision.steps:
                return Turn("move", True, situation, decision.steps, decision)
        return None
