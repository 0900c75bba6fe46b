"""Runs a match by the rules. It does no I/O and keeps no time."""

import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from enum import Enum
from typing import Any, Final, Self

from engine.errors import RulesError, UnreadableError
from engine.rules.match_log import (
    Doubled,
    Ending,
    Entry,
    GameEnded,
    GameStarted,
    MatchEnded,
    Moved,
    ResignationOffered,
    ResignationRejected,
    Rolled,
    Seat,
    Took,
)
from engine.rules.position import OPENING, Dice, Position, Step, checked_dice
from engine.rules.stakes import Owner, Situation, Stakes
from engine.rules.steps import after_play, steps_needed
from engine.rules.transcript import Action, Game, Kind, Rules, Transcript

DiceSource = Callable[[], Dice]


def fair_dice(seed: int | str | None = None) -> DiceSource:
    """Return a source of fair dice, which is repeatable with a seed.

    Without a seed the dice come from the operating system, so that no player can predict them.
    """
    generator = random.SystemRandom() if seed is None else random.Random(seed)
    return lambda: (generator.randint(1, 6), generator.randint(1, 6))


_SAVE_VERSION = 1


class Phase(Enum):
    """The stage that a match is at. Each value says what the match waits for."""

    BETWEEN_GAMES = "the next game"
    ROLL = "a roll or a double"
    MOVE = "a move"
    DOUBLED = "the answer to a double"
    RESIGNING = "the answer to a resignation"
    OVER = "nothing: it is over"


class Referee:
    """Runs one match: it rolls the dice, checks each action, and keeps the position, the cube and the score.

    Each action returns the events, such as a roll or the end of a game, that it added to `log`, or raises RulesError
    and changes nothing. Nothing happens by itself: games are started with `start_game`, every roll is asked for, and a
    roll that cannot be played is passed on by a move in which no checker moves. Callers may read the attributes, but
    must not set them.
    """

    def __init__(self, length: int, dice: DiceSource, *, crawford: bool = True, pass_by_position: bool = False) -> None:
        """Set up a match to `length` points, or an unlimited session if that is 0."""
        self._terms = Stakes(length, pass_by_position=pass_by_position)
        self._dice_source = dice
        self._crawford_rule = crawford
        self._actions: list[list[Any]] = []
        self._finished_games: list[Game] = []
        self._game_actions: list[Action] = []
        self._by_forfeit = False
        self._phase = Phase.BETWEEN_GAMES
        self._position = OPENING  # The position is kept as seat 0 sees it.
        self.length = length
        self.log: list[Entry] = []
        self.score = (0, 0)
        self.turn: Seat = 0
        """The player, 0 or 1, who is on roll. It stays the doubler while a double waits for its answer."""
        self.dice: Dice | None = None
        self.cube = 1
        self.cube_owner: Seat | None = None
        self.is_crawford = False
        self.had_crawford = False
        """Whether the Crawford game is over."""
        self.resignation: ResignationOffered | None = None
        self.winner: Seat | None = None

    @property
    def phase(self) -> Phase:
        return Phase.RESIGNING if self.resignation else self._phase

    @property
    def actor(self) -> Seat | None:
        """The player, 0 or 1, who must act next, or None if no game is under way."""
        if self.resignation:
            return 1 - self.resignation.seat
        return {Phase.ROLL: self.turn, Phase.MOVE: self.turn, Phase.DOUBLED: 1 - self.turn}.get(self._phase)

    @property
    def may_double(self) -> bool:
        """Whether the player on roll may double now."""
        return self.phase is Phase.ROLL and self.stakes(self.turn).may_double

    @property
    def steps_needed(self) -> int:
        """The number of dice that the player on roll must play. It is 0 before the roll, or if the roll is blocked."""
        return steps_needed(self.position(self.turn), self.dice) if self.dice else 0

    def position(self, seat: Seat) -> Position:
        return self._position.flipped() if seat else self._position

    def stakes(self, seat: Seat) -> Stakes:
        """Return the stakes as the player `seat`, 0 or 1, sees them. It raises RulesError once the match is over."""
        return replace(
            self._terms,
            my_score=self.score[seat],
            their_score=self.score[1 - seat],
            cube=self.cube,
            owner={None: Owner.CENTRED, seat: Owner.MINE}.get(self.cube_owner, Owner.THEIRS),
            is_crawford=self.is_crawford,
        )

    def situation(self) -> Situation:
        """Return the present situation, seen by the player on roll."""
        return Situation(self.position(self.turn), self.stakes(self.turn), self.dice)

    def transcript(self, names: tuple[str, str], has_cube: bool = True) -> Transcript:
        """Return the match so far. `has_cube` is False if the players had agreed not to double."""
        games = list(self._finished_games)
        if self._game_actions:  # a game that is under way, or was cut off by a forfeit
            score = games[-1].score_after if games else (0, 0)
            is_crawford = self._game_actions[0].situation.stakes.is_crawford
            games.append(Game(score, is_crawford, tuple(self._game_actions), None, 0))
        rules = Rules(cube=has_cube, crawford=self._crawford_rule)
        return Transcript(self.length, names, tuple(games), self.score, self.winner, self._by_forfeit, rules)

    def start_game(self) -> list[Entry]:
        """Set up the checkers and make the opening roll, after which a move is due."""
        self._require(None, "start a game", Phase.BETWEEN_GAMES)
        rolls = [checked_dice(self._dice_source())]
        while rolls[-1][0] == rolls[-1][1]:
            rolls.append(checked_dice(self._dice_source()))
        self._position, self.cube, self.cube_owner = OPENING, 1, None
        self.is_crawford = (
            self._crawford_rule and not self.had_crawford and self.length > 1 and self.length - 1 in self.score
        )
        self.turn = int(rolls[-1][1] > rolls[-1][0])
        self.dice, self._phase = (max(rolls[-1]), min(rolls[-1])), Phase.MOVE
        return self._record(["start", *map(list, rolls)], GameStarted(self.score, self.is_crawford, tuple(rolls)))

    def roll(self, seat: Seat) -> list[Entry]:
        self._require(seat, "roll", Phase.ROLL)
        self.dice, self._phase = checked_dice(self._dice_source()), Phase.MOVE
        return self._record(["roll", seat, list(self.dice)], Rolled(seat, self.dice))

    def move(self, seat: Seat, steps: Sequence[Step]) -> list[Entry]:
        """Play a whole turn, with one step (a start and an end point) per die.

        An illegal play raises `steps.IllegalPlayError`, which says why.
        """
        self._require(seat, "move", Phase.MOVE)
        assert self.dice is not None
        moved = Moved(seat, self.dice, tuple((source, target) for source, target in steps))
        result = after_play(self.position(seat), self.dice, moved.steps)
        self._note("move", seat, moved.steps)
        self._position = result.flipped() if seat else result
        self.turn, self.dice, self._phase = 1 - seat, None, Phase.ROLL
        ended = self._end_game(seat, result.flipped().loss_multiple, "borne off") if result.is_over else []
        return self._record(["move", seat, *map(list, moved.steps)], moved, *ended)

    def double(self, seat: Seat) -> list[Entry]:
        self._require(seat, "double", Phase.ROLL)
        if not self.may_double:
            raise RulesError("nobody may double in the Crawford game" if self.is_crawford else "the cube is not yours")
        self._note("double", seat)
        self._phase = Phase.DOUBLED
        return self._record(["double", seat], Doubled(seat, 2 * self.cube))

    def resign(self, seat: Seat, multiple: int) -> list[Entry]:
        """Offer a single game (1), a gammon (2) or a backgammon (3), on either player's turn."""
        self._require(None, "resign", Phase.ROLL, Phase.MOVE)
        if multiple not in (1, 2, 3):
            raise RulesError(f"a resignation is worth 1, 2 or 3 times the cube, not {multiple}")
        self.resignation = ResignationOffered(_checked_seat(seat), multiple)
        return self._record(["resign", seat, multiple], self.resignation)

    def accept(self, seat: Seat) -> list[Entry]:
        """Take a double, or accept a resignation."""
        self._require(seat, "accept", Phase.DOUBLED, Phase.RESIGNING)
        if self.resignation:
            return self._record(["accept", seat], *self._end_game(seat, self.resignation.multiple, "resigned"))
        self._note("take", seat)
        self.cube, self.cube_owner, self._phase = 2 * self.cube, seat, Phase.ROLL
        return self._record(["accept", seat], Took(seat))

    def reject(self, seat: Seat) -> list[Entry]:
        """Pass a double, or refuse a resignation."""
        self._require(seat, "reject", Phase.DOUBLED, Phase.RESIGNING)
        if self.resignation:
            self.resignation = None
            return self._record(["reject", seat], ResignationRejected(seat))
        self._note("pass", seat)
        multiple = self.position(seat).loss_multiple if self._terms.pass_by_position else 1
        return self._record(["reject", seat], *self._end_game(1 - seat, multiple, "passed"))

    def forfeit(self, seat: Seat) -> list[Entry]:
        """Make the player `seat`, 0 or 1, lose the match at once, as when its time runs out.

        The winner's score is raised to the length of the match.
        """
        self._require(None, "forfeit", *(phase for phase in Phase if phase is not Phase.OVER))
        winner = 1 - _checked_seat(seat)
        self._award(winner, max(self.length - self.score[winner], 0))
        self.winner, self._phase, self._by_forfeit = winner, Phase.OVER, True
        return self._record(["forfeit", seat], MatchEnded(winner, self.score, by_forfeit=True))

    def save(self) -> dict[str, Any]:
        """Return the match as plain data that can be written as JSON."""
        return {
            "version": _SAVE_VERSION,
            "length": self.length,
            "crawford": self._crawford_rule,
            "pass_by_position": self._terms.pass_by_position,
            "actions": self._actions.copy(),
        }

    @classmethod
    def restore(cls, saved: Mapping[str, Any], dice: DiceSource) -> Self:
        """Rebuild a match by replaying what `save` gave, so that damage raises UnreadableError and never gives a wrong
        match.
        """
        try:
            if saved["version"] != _SAVE_VERSION:
                raise ValueError(f"its version is {saved['version']!r:.20}, not {_SAVE_VERSION}")
            referee = cls(saved["length"], dice, crawford=saved["crawford"], pass_by_position=saved["pass_by_position"])
            for action in saved["actions"]:
                referee._replay(action)
        except (KeyError, TypeError, ValueError, StopIteration) as error:
            raise UnreadableError(f"the saved match cannot be read: {error}") from error
        referee._dice_source = dice
        return referee

    def _replay(self, action: list[Any]) -> None:
        match action:
            case ["start", *rolls]:
                self._dice_source = iter(rolls).__next__
                self.start_game()
            case ["roll", seat, dice]:
                self._dice_source = lambda: dice
                self.roll(seat)
            case ["move", seat, *steps]:
                self.move(seat, steps)
            case ["resign", seat, multiple]:
                self.resign(seat, multiple)
            case ["double" | "accept" | "reject" | "forfeit" as name, seat]:
                getattr(self, name)(seat)
            case _:
                raise ValueError(f"{action!r:.40} is no action")

    def _require(self, seat: Seat | None, verb: str, *phases: Phase) -> None:
        if self.phase not in phases:
            raise RulesError(f"cannot {verb} now: the match waits for {self.phase.value}")
        if seat is not None and seat != self.actor:
            raise RulesError(f"it is not your turn to {verb}")

    def _record(self, action: list[Any], *entries: Entry) -> list[Entry]:
        self._actions.append(action)
        self.log += entries
        return list(entries)

    def _note(self, kind: Kind, seat: Seat, steps: tuple[Step, ...] = ()) -> None:
        """Add an action to the transcript. This must be done before the action is carried out."""
        self._game_actions.append(Action(kind, seat, self.situation(), steps, is_opening=not self._game_actions))

    def _award(self, winner: Seat, points: int) -> None:
        first, second = self.score
        self.score = (first, second + points) if winner else (first + points, second)
        self.had_crawford |= self.is_crawford
        self.dice, self.resignation, self.is_crawford = None, None, False

    def _end_game(self, winner: Seat, multiple: int, ending: Ending) -> list[Entry]:
        ended = GameEnded(winner, multiple * self.cube, ending)
        how: Final = "played" if ending == "borne off" else ending
        actions, self._game_actions = tuple(self._game_actions), []
        self._finished_games.append(Game(self.score, self.is_crawford, actions, winner, ended.points, how))
        self._award(winner, ended.points)
        if not self.length or self.score[winner] < self.length:
            self._phase = Phase.BETWEEN_GAMES
            return [ended]
        self.winner, self._phase = winner, Phase.OVER
        return [ended, MatchEnded(winner, self.score)]


def _checked_seat(seat: Seat) -> Seat:
    if seat not in (0, 1):
        raise RulesError(f"the seats are 0 and 1, not {seat!r:.20}")
    return seat
