"""Plays a written match through, to find the position before each action.

People make illegal plays at the board and slips on the score sheet, so an illegal play stands and is marked. Where the
checkers cannot be moved as written, the position is lost until the file sets one up or the next game starts.
"""

from dataclasses import replace

from engine.errors import InputError, RulesError
from engine.matchfiles.written import CubeAction, LineError, Move, SetBoard, SetCube, WrittenGame, WrittenMatch
from engine.matchfiles.written_plays import plays_that_fit
from engine.rules.match_log import Seat
from engine.rules.notation import write_play
from engine.rules.plays import after_steps
from engine.rules.position import OPENING, Play, Position
from engine.rules.stakes import Owner, Situation, Stakes
from engine.rules.transcript import Action, Game, Kind, Transcript

_OWNERS = {None: Owner.CENTRED, 0: Owner.MINE, 1: Owner.THEIRS}


def replay(match: WrittenMatch) -> Transcript:
    games: list[Game] = []
    notes: list[str] = []
    may_be_crawford = match.crawford and match.length > 1
    for number, written in enumerate(match.games, 1):
        is_crawford = written.is_crawford
        if is_crawford is None:  # a double shows that the rule was not in force, or that the file starts later
            is_doubled = any(isinstance(entry, CubeAction) for entry in written.entries)
            is_crawford = may_be_crawford and written.score.count(match.length - 1) == 1 and not is_doubled
        may_be_crawford &= match.length - 1 not in written.score
        board = _Board(match, written, is_crawford)
        games.append(board.play_through())
        notes += [f"Game {number}, {note}" for note in board.notes]
    return Transcript(match.length, match.names, tuple(games), games[-1].score_after, None, notes=tuple(notes))


class _Board:
    """One game. The position and the stakes are kept as seat 0 sees them."""

    def __init__(self, match: WrittenMatch, game: WrittenGame, is_crawford: bool) -> None:
        self.notes: list[str] = []
        self._game = game
        self._actions: list[Action] = []
        self._position: Position | None = OPENING
        self._doubler: Seat | None = None
        """While a double waits for its answer."""
        self._is_beavered = False
        self._result: tuple[Seat, int] | None = None
        is_money = not match.length
        try:
            self._stakes = Stakes(
                match.length,
                *game.score,
                is_crawford=is_crawford,
                jacoby=is_money and match.jacoby,
                beavers=is_money and match.beavers,
            )
        except RulesError as error:
            raise LineError(game.line, error) from None

    def play_through(self) -> Game:
        game = self._game
        for entry in game.entries:
            if self._result:
                if isinstance(entry, Move | CubeAction):
                    self.notes.append(f"line {entry.line}: the game is over, so what follows is left out")
                break
            try:
                match entry:
                    case Move():
                        self._move(entry, is_last=entry is game.entries[-1])
                    case CubeAction():
                        self._turn_cube(entry)
                    case SetBoard(position=position):
                        self._position = None if position.is_over else position
                    case SetCube(cube=cube, owner=owner):
                        self._stakes = replace(self._stakes, cube=cube, owner=_OWNERS[owner])
            except InputError as error:
                raise LineError(entry.line, error) from None
        winner, points = self._result or (game.winner, 0)
        if winner is None:
            self.notes.append(f"line {game.line}: it has no result")
        return Game(game.score, self._stakes.is_crawford, tuple(self._actions), winner, game.points or points)

    def _move(self, move: Move, is_last: bool) -> None:
        if self._doubler is not None:
            raise RulesError("the double before this roll has no answer")
        self._is_beavered = False
        if self._position is None:
            return
        situation = replace(self._seen_by(move.seat, self._position), dice=move.dice)
        action = Action("move", move.seat, situation, is_opening=not self._actions and self._position == OPENING)
        play, is_illegal = self._play(move, situation.position)
        # Some programs write no play for a roll that a resignation cut off.
        if play is None or (is_last and is_illegal and not play.steps):
            self._actions.append(replace(action, kind="roll", is_illegal=is_illegal and play is None))
            self._position = None
            if play is None and (is_illegal or not is_last):
                cause = "the checkers cannot be moved as written" if move.hops else "the play is not given"
                self.notes.append(f"line {move.line}: {cause}, so the turns that follow from it are left out")
            return
        if is_illegal:
            words = write_play(situation.position, play.steps) or "not moving"
            self.notes.append(f"line {move.line}: {words} is not a legal play of {move.dice[0]}-{move.dice[1]}")
        self._actions.append(replace(action, steps=play.steps, is_illegal=is_illegal))
        self._position = play.result.flipped() if move.seat else play.result
        if play.result.is_over:
            has_gammons = not (self._stakes.jacoby and self._stakes.owner is Owner.CENTRED)
            self._result = move.seat, self._stakes.cube * (play.result.flipped().loss_multiple if has_gammons else 1)

    def _play(self, move: Move, position: Position) -> tuple[Play | None, bool]:
        """The play, if the position after it is known, and whether it is illegal."""
        if move.hops is None:
            return None, move.is_called_illegal
        try:
            fitting = plays_that_fit(position, move.dice, move.hops)
        except RulesError:
            return None, True
        if len(fitting) > 1:
            words = write_play(position, fitting[0].steps)
            self.notes.append(f"line {move.line}: the play does not say which blot it hits, and is read as {words}")
        if fitting:
            return fitting[0], False
        steps = tuple(sorted(move.hops, reverse=True))
        return Play(steps, after_steps(position, steps)), True

    def _turn_cube(self, action: CubeAction) -> None:
        seat, doubler = action.seat, self._doubler
        if action.kind == "pass" and (self._is_beavered or doubler == 1 - seat):
            if doubler is not None:
                self._add("pass", seat, doubler)
            self._result = 1 - seat, self._stakes.cube >> self._is_beavered
        elif self._is_beavered:  # a raccoon turns the cube again, and it stays where it is
            self._stakes = replace(self._stakes, cube=self._stakes.cube << (action.kind == "double"))
        elif doubler is None and action.kind == "double":
            is_illegal = not (self._stakes.flipped() if seat else self._stakes).may_double
            if is_illegal:
                self.notes.append(f"line {action.line}: the rules do not allow this double")
            self._doubler = seat
            self._add("double", seat, seat, is_illegal)
        elif doubler != 1 - seat:
            raise RulesError(f"there is no double of the opponent's to {action.kind.replace('double', 'beaver')}")
        else:
            self._is_beavered = action.kind == "double"
            self._add("beaver" if self._is_beavered else "take", seat, 1 - seat)
            cube = self._stakes.cube * (4 if self._is_beavered else 2)
            self._stakes, self._doubler = replace(self._stakes, cube=cube, owner=_OWNERS[seat]), None

    def _add(self, kind: Kind, seat: Seat, doubler: Seat, is_illegal: bool = False) -> None:
        if self._position is not None:
            self._actions.append(Action(kind, seat, self._seen_by(doubler, self._position), is_illegal=is_illegal))

    def _seen_by(self, seat: Seat, position: Position) -> Situation:
        situation = Situation(position, self._stakes)
        return situation.flipped() if seat else situation
