"""Works out the unseen turns between two boards: the shortest sequence that fits, provided that it is the only one."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate

from bot.services.records.moment import DecisionKey, Decisions, GameState
from bot.services.records.rows import US
from engine.rules.plays import legal_plays
from engine.rules.position import BAR, OPENING, ROLLS, Dice, Play, Position, Side
from engine.rules.steps import steps_needed
from engine.rules.transcript import Action
from protocols.turns import short_play_leading_to

MAX_TURNS = 8
MAX_UNKNOWN_PLAYS = 2
"""The most unseen plays that are worked out, not counting our own or rolls that could not be played.

Three plays always fit in more than one order.
"""

_LIKELIEST_FIRST = sorted(ROLLS, key=lambda dice: dice[0] == dice[1])

_Line = tuple[Action, ...]


def missed_turns(start: GameState, goal: GameState, decisions: Decisions) -> list[Action] | None:
    """Returns the turns that lead from `start` to `goal`, or None if the two boards do not determine them."""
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
