"""Works out how a game can have ended, when the connection was lost before the server told us."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from bot.daemon.events import answer_in_words
from bot.services.records.missed import missed_turns, sent_move
from bot.services.records.moment import Decisions, GameState
from bot.services.records.replay import Replay
from bot.services.records.rows import US
from engine.rules.position import Position
from engine.rules.transcript import Action
from protocols.actions import Resign
from protocols.events import Ending

_ALL_OFF = Position.of({}, {1: 1}).mine


@dataclass(frozen=True, slots=True)
class Finish:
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
