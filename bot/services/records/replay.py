"""Rebuilds a game from the boards and actions that were seen of it.

Around a lost connection or a crash, a server tells some things twice and others not at all. Each thing that was seen
gives the `GameState` in which it happened. If the turns so far have not reached that state, `missed_turns` works out
those between, or else `Replay` notes a gap. `finishes` works out how a game can have ended if its end was not seen.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple, Self

from bot.daemon.events import answer_in_words
from bot.services.records.rows import US, seat_of
from engine.rules.plays import legal_plays
from engine.rules.position import BAR, OPENING, ROLLS, Dice, Play, Position, Side, Step
from engine.rules.stakes import Owner, Situation, Stakes
from engine.rules.steps import steps_needed
from engine.rules.transcript import Action, BotDecision, Kind, after
from protocols.actions import Resign
from protocols.events import Ending
from protocols.turns import short_play_leading_to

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
        """The game's state as a Situation, seen by the player on roll."""
        ours = Situation(self.position, self.stakes)
        return replace(ours if self.our_turn else ours.flipped(), dice=self.dice)

    @property
    def is_before_roll(self) -> bool:
        return self.our_turn is not None and not (self.dice or self.is_doubled or self.position.is_over)

    def is_turn_of(self, other: "GameState") -> bool:
        """Whether both states have the same player on roll at the same board, whatever has been rolled or offered."""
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


MAX_TURNS = 8
MAX_UNKNOWN_PLAYS = 2
"""The most unseen plays that are worked out, not counting our own or rolls that could not be played.

Three plays always fit in more than one order.
"""

_LIKELIEST_FIRST = sorted(ROLLS, key=lambda dice: dice[0] == dice[1])

_Line = tuple[Action, ...]


def missed_turns(start: GameState, goal: GameState, decisions: Decisions) -> list[Action] | None:
    """Returns the fewest turns that lead from `start` to `goal`, or None unless exactly one such sequence fits."""
    lines = _shortest_lines(start, goal, decisions)
    if not lines and sent_move(start, decisions):  # the server may have refused the play that we sent
        lines = _shortest_lines(start, goal, {})
    if not lines:
        # A server may roll the dice again after an interruption, so the same turn can come with other dice.
        return [] if start.is_turn_of(goal) else _short_play(start, goal)
    most = max(map(_count_decisions, lines))
    best, *others = (line for line in lines if _count_decisions(line) == most)
    return None if others else list(best)


def sent_move(now: GameState, decisions: Decisions) -> Action | None:
    """Returns the play that the bot chose in this state of the game, if its decisions include one."""
    for dice in _rolls(now) if now.our_turn else ():
        decision = decisions.get(DecisionKey("move", now.position, now.stakes.cube, dice))
        if decision and decision.steps:
            return replace(now, dice=dice).turn("move", decisions, decision.steps)
    return None


def _shortest_lines(start: GameState, goal: GameState, decisions: Decisions) -> list[_Line]:
    sides = (True, False) if start.our_turn is None else (start.our_turn,)
    lines: list[tuple[GameState, _Line]] = [(replace(start, our_turn=side), ()) for side in sides]
    passed: set[GameState] = set()
    for _ in range(MAX_TURNS):
        if found := [line for now, line in lines if now.is_turn_of(goal) and now.dice in (None, goal.dice)]:
            return found
        passed.update(now for now, _ in lines)
        onward = ((*line, turn) for now, line in lines for turn in _next_turns(now, line, goal, decisions))
        lines = [(now, line) for line in onward if (now := GameState.after(line[-1])) not in passed]
    return []


def _next_turns(now: GameState, line: _Line, goal: GameState, decisions: Decisions) -> Iterator[Action]:
    is_cube_behind = now.stakes.cube < goal.stakes.cube
    if now.position.is_over or now.is_doubled:
        if now.is_doubled and is_cube_behind:
            yield now.inferred("take", decisions)
        return
    if is_cube_behind and not now.dice and now.position != OPENING and now.situation.stakes.may_double:
        yield now.inferred("double", decisions)
    if sent := sent_move(now, decisions):
        yield sent
        return
    unknown = [turn for turn in line if turn.steps and not turn.decision]
    # If two rolls of one side were not seen, either could have come first, so only one of them is guessed.
    has_guessed = any((turn.seat == US) == now.our_turn and turn.are_dice_inferred for turn in unknown)
    plays_left = 0 if has_guessed else MAX_UNKNOWN_PLAYS - len(unknown)
    decided = {question.position for question in decisions}
    # A play moves four checkers at most.
    mover, target = (side.mine if now.our_turn else side.theirs for side in (now.position, goal.position))
    moved = sum(max(0, then - later) for then, later in zip(mover, target, strict=True))
    for dice, play in _plays(now, may_move=plays_left > 0 and moved <= 4 * plays_left + target[BAR]):
        ours = play.result if now.our_turn else play.result.flipped()
        is_on_the_way = ours == goal.position or (plays_left > 1 and _may_be_one_play(ours, goal.position))
        if not play.steps or is_on_the_way or ours in decided:
            turn = replace(now, dice=dice).inferred("move", {}, play.steps)
            yield replace(turn, are_dice_inferred=now.dice is None)


def _rolls(now: GameState) -> list[Dice]:
    return [now.dice] if now.dice else _LIKELIEST_FIRST


def _plays(now: GameState, may_move: bool) -> list[tuple[Dice, Play]]:
    """Lists the plays that may have been made, with one roll and play for each position that can result."""
    position, found = now.situation.position, {}
    for dice in reversed(_rolls(now)):
        if not steps_needed(position, dice):
            found[position] = dice, Play((), position)
        elif may_move:
            found.update({play.result: (dice, play) for play in legal_plays(position, dice)})
    return list(found.values())


def _may_be_one_play(before: Position, after: Position) -> bool:
    """Whether one play could lead from `before` to `after`: one side only advanced, and the other was at most hit."""
    sides = (before.mine, after.mine), (before.theirs, after.theirs)
    return any(_has_advanced(*mover) and _has_stood(*other) for mover, other in (sides, sides[::-1]))


def _has_advanced(before: Side, after: Side) -> bool:
    return all(then <= now for then, now in zip(accumulate(before), accumulate(after), strict=True))


def _has_stood(before: Side, after: Side) -> bool:
    return all(now == then or (then, now) == (1, 0) for then, now in zip(before[:BAR], after[:BAR], strict=True))


def _short_play(start: GameState, goal: GameState) -> list[Action] | None:
    if not start.dice or start.our_turn == goal.our_turn or start.stakes.cube != goal.stakes.cube:
        return None
    play = short_play_leading_to(goal.situation.position.flipped(), start.situation.position, start.dice)
    return [start.inferred("move", {}, play.steps)] if play and play.steps else None


def _count_decisions(line: _Line) -> int:
    return sum(turn.decision is not None for turn in line)


class Replay:
    """Rebuilds a game's turns from the boards and actions that were seen. Situations are seen by the player on roll."""

    def __init__(self, stakes: Stakes, decisions: Decisions) -> None:
        """`stakes` are the bot's, at the start of the game."""
        self.turns: list[Action] = []
        self.gaps: list[int] = []
        """The indexes in `turns` before which some turns are missing."""
        self.now = GameState(OPENING, stakes, our_turn=None)
        self.decisions = decisions
        self.resigned_multiple = 0
        """The multiple of the cube for which the opponent resigned, if our last action was to accept that; else 0."""
        self._boards: set[GameState] = set()
        self._has_new_boards = False
        self._after_last_move = 0, self.now

    def board(self, our_turn: bool, situation: Situation) -> None:
        state = GameState.of(situation, our_turn)
        is_blank = state.position == OPENING and not state.dice
        if state not in self._boards and not is_blank:  # servers repeat old boards
            self._boards.add(state)
            self._has_new_boards = True
            self._reach(state)

    def move(self, by_us: bool, situation: Situation, steps: tuple[Step, ...]) -> None:
        state = GameState.of(situation, by_us)
        if not self.now.is_turn_of(state) and (index := self._index_of_move(state)) is not None:
            # Either the move is told twice, or the server has gone back to an earlier save of the game.
            self._go_back(index, state)
        else:
            self._reach(state)
            self._mend_gap(state)
        self._add(state.turn("move", self.decisions, steps))
        self._after_last_move, self._has_new_boards = (len(self.turns), self.now), False

    def double(self, by_us: bool, is_inferred: bool = False) -> None:
        if self._has_just("take", not by_us):  # the server has lost the take, and shows the double again
            self.turns.pop()
            self.now = GameState.after(self.turns[-1])
        if self.now.is_doubled and self.now.our_turn == by_us:
            return  # a resumed match shows the waiting double again
        if not (self.now.is_before_roll and self.now.our_turn == by_us):
            self._reach_double(by_us)
        self._add(replace(self.now.turn("double", self.decisions), is_inferred=is_inferred))

    def answer(self, by_us: bool, took: bool) -> None:
        action: Kind = "take" if took else "pass"
        is_doublers_own = self.now.is_doubled and self.now.our_turn == by_us and not took
        if not (self._has_just(action, by_us) or is_doublers_own):
            self.double(not by_us, is_inferred=True)
            self._add(self.now.turn(action, self.decisions))

    def note_gap(self) -> None:
        if len(self.turns) not in self.gaps:
            self.gaps.append(len(self.turns))

    def _has_just(self, action: Kind, by_us: bool) -> bool:
        last = self.turns[-1] if self.turns else None
        return last is not None and (last.kind, last.seat == US) == (action, by_us) and len(self.turns) not in self.gaps

    def _add(self, turn: Action) -> None:
        self.turns.append(turn)
        self.now, self.resigned_multiple = GameState.after(turn), 0

    def _reach(self, state: GameState) -> None:
        turns = missed_turns(self.now, state, self.decisions)
        if turns is None:
            self.note_gap()
        elif turns:
            self.turns += turns
        elif self.now.is_doubled:
            return
        self.now = state

    def _reach_double(self, by_us: bool) -> None:
        """Advances to the board at which a double was offered.

        A server tells of a double without its board. But the bot either offered or answered it, and that decision has
        one.
        """
        stakes = self.now.stakes
        if self.now.is_doubled:
            stakes = GameState.after(self.now.turn("take", {})).stakes
        for question, decision in self.decisions.items():
            if question.cube == stakes.cube and (decision.choice == "double" if by_us else question.kind == "take"):
                self._reach(GameState(question.position if by_us else question.position.flipped(), stakes, by_us))
                return
        self.note_gap()
        self.now = GameState(self.now.position, stakes, by_us)

    def _index_of_move(self, state: GameState) -> int | None:
        """Returns the index in `turns` of an earlier move that was made in this state, if there is one.

        A state can truly come again only after a roll that could not be played, so such rolls are mostly passed over.
        """
        for index, turn in reversed(list(enumerate(self.turns))):
            is_last = index == len(self.turns) - 1 and turn.situation == state.situation
            if (turn.steps or is_last) and GameState.of(turn.situation, turn.seat == US).is_turn_of(state):
                return index
        return None

    def _mend_gap(self, state: GameState) -> None:
        """Fills a gap since the last move, if the turns from that move to `state` can be worked out after all.

        Such a gap may be due only to a garbled board, or to a double that was put in the wrong place.
        """
        count, start = self._after_last_move
        if self.gaps and self.gaps[-1] >= count and (turns := missed_turns(start, state, self.decisions)) is not None:
            if self._has_new_boards and any(turn.are_dice_inferred for turn in turns):
                return  # guesses may not take the place of what was seen
            self._go_back(count, state)
            self.gaps = [gap for gap in self.gaps if gap < count]
            self.turns += turns

    def _go_back(self, count: int, state: GameState) -> None:
        del self.turns[count:]
        self.gaps, self.now = [gap for gap in self.gaps if gap <= count], state


_ALL_OFF = Position.of({}, {1: 1}).mine


@dataclass(frozen=True, slots=True)
class Finish:
    """One way in which a game can have ended."""

    won: bool
    points: int
    ending: Ending
    turns: tuple[Action, ...] = ()
    """The game's last turns, which were not seen."""
    needs_opponent: bool = False
    """Whether this ending needs an action of the opponent's that we did not see.

    If not, we either saw the last action or sent it.
    """


def finishes(replay: Replay) -> Iterator[Finish]:
    """Yields the endings that need no action of ours beyond those we had sent, the most direct first."""
    now, decisions = replay.now, replay.decisions
    if now.position.is_over:
        yield _borne_off(now)
    elif now.is_doubled and replay.turns[-1].kind == "pass":
        yield _passed(now)
    elif replay.resigned_multiple:
        yield Finish(True, replay.resigned_multiple * now.stakes.cube, "resigned")
    else:
        yield from _our_resignation(now, decisions)
        yield from _by_the_cube(now, decisions)
        yield from _by_bearing_off(now, decisions, won=False)


def unrecorded_wins(replay: Replay) -> Iterator[Finish]:
    """Yields further endings for a game that we won, since a crash may have lost the record of our last move."""
    yield from _by_bearing_off(replay.now, replay.decisions, won=True)
    turns, now = _after_what_we_sent(replay.now, replay.decisions)
    # On a server with this rule (bgammon.org), a resignation needs no answer.
    if now.stakes.pass_by_position and now.our_turn is False:
        yield Finish(True, now.stakes.cube * now.situation.position.loss_multiple, "resigned", turns)


def _our_resignation(now: GameState, decisions: Decisions) -> Iterator[Finish]:
    choices = {decision.choice for question, decision in decisions.items() if question.position == now.position}
    for multiple in (1, 2, 3):
        if now.our_turn and answer_in_words(Resign(multiple), now.situation) in choices:
            yield Finish(False, multiple * now.stakes.cube, "resigned", needs_opponent=True)


def _by_the_cube(now: GameState, decisions: Decisions) -> Iterator[Finish]:
    turns: tuple[Action, ...] = ()
    if now.is_before_roll and _was_chosen(double := now.inferred("double", decisions)):
        turns, now = (double,), GameState.after(double)
    if now.is_doubled and (_was_chosen(answer := now.inferred("pass", decisions)) or now.our_turn):
        yield replace(_passed(now), turns=(*turns, answer), needs_opponent=answer.seat != US)


def _after_what_we_sent(now: GameState, decisions: Decisions) -> tuple[tuple[Action, ...], GameState]:
    sent = now.turn("take", decisions) if now.is_doubled else sent_move(now, decisions)
    if sent and (sent.steps or _was_chosen(sent)):
        return (replace(sent, is_inferred=True),), GameState.after(sent)
    return (), now


def _by_bearing_off(now: GameState, decisions: Decisions, won: bool) -> Iterator[Finish]:
    turns, now = _after_what_we_sent(now, decisions)
    if now.position.is_over:
        yield replace(_borne_off(now), turns=turns)
        return
    position = Position(_ALL_OFF, now.position.theirs) if won else Position(now.position.mine, _ALL_OFF)
    end = GameState(position, now.stakes, our_turn=not won)
    winners = now.position.mine if won else now.position.theirs
    if sum(winners[1:]) <= 4 and (rest := missed_turns(now, end, decisions)):
        yield replace(_borne_off(end), turns=(*turns, *rest), needs_opponent=True)


def _was_chosen(turn: Action) -> bool:
    return turn.decision is not None and turn.decision.choice == turn.kind


def _borne_off(end: GameState) -> Finish:
    return Finish(not end.our_turn, end.stakes.cube * end.situation.position.loss_multiple, "played")


def _passed(doubled: GameState) -> Finish:
    multiple = doubled.situation.position.flipped().loss_multiple if doubled.stakes.pass_by_position else 1
    return Finish(bool(doubled.our_turn), doubled.stakes.cube * multiple, "passed")
