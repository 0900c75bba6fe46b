"""One game, followed from its lines and corrected by its boards."""

import logging
from collections.abc import Callable
from dataclasses import replace

from engine.rules.fibs_board import FibsBoard, Turn
from engine.rules.plays import Play, Step, after_steps, legal_plays
from engine.rules.position import BAR, OFF, Dice, Position
from engine.rules.stakes import Owner, Situation, Stakes
from protocols.events import BoardSeen, DoubleAnswered, Doubled, Ending, Event, GameEnded, Moved

_log = logging.getLogger(__name__)


class Game:
    """`position` and `stakes` are ours whoever is on turn. While a double waits, the turn is the doubler's."""

    def __init__(self, board: FibsBoard, is_crawford: bool, emit: Callable[[Event], None]) -> None:
        self._emit = emit
        self._board = board
        self.position = board.position
        self.stakes: Stakes = board.stakes(is_crawford)
        self.our_turn = board.turn is Turn.PLAYER
        self.dice: Dice | None = None
        self.is_double_pending = False
        self.is_stale = False
        """Something was missed, so nothing may be decided before the next board."""
        self.our_play: Play | None = None
        """Sent, and not yet seen on a board."""
        self._shown: BoardSeen | None = None

    @property
    def situation(self) -> Situation:
        """As the player on turn sees it."""
        if self.our_turn:
            return Situation(self.position, self.stakes, self.dice)
        return Situation(self.position.flipped(), self.stakes.flipped(), self.dice)

    def see_board(self, board: FibsBoard) -> None:
        stakes = board.stakes(self.stakes.is_crawford and board.cube == 1)
        our_turn = board.turn is Turn.PLAYER
        dice = board.player_dice if our_turn else board.opponent_dice
        has_changed = board.position != self.position
        if self.is_double_pending and (board.cube > self.stakes.cube or has_changed or dice):
            self.take(board.cube)
        if self.dice and (has_changed or our_turn != self.our_turn):
            self._finish_turn(board.position)
        self._board, self.position, self.is_stale = board, board.position, False
        if not self.is_double_pending:
            self.stakes, self.our_turn, self.dice = stakes, our_turn, dice
            # Whose turn such a board names differs from server to server.
            if board.was_doubled and not (board.player_dice or board.opponent_dice):
                self.double(by_us=False)
            elif not any(board.may_double) and not dice and stakes.may_double:
                self.double(by_us=True)
        self._show()

    def begin_turn(self, by_us: bool, dice: Dice | None = None) -> None:
        if self.is_double_pending:
            self.is_stale = True
            return
        if self.dice and by_us != self.our_turn:
            self._finish_turn(None)
        if by_us != self.our_turn or self.dice not in (None, dice):
            self.is_stale = True
        else:
            self.dice = dice

    def see_their_move(self, words: str) -> None:
        """RulesError if the steps do not fit the position."""
        if self.our_turn or not self.dice or self.is_stale:
            self.is_stale = True
            return
        pairs = (pair.split("-") for pair in words.split())
        steps = tuple((self._their_point(source, BAR), self._their_point(target, OFF)) for source, target in pairs)
        self._record(Play(steps, after_steps(self.position.flipped(), steps)))

    def see_no_move(self, by_us: bool) -> None:
        if by_us == self.our_turn and self.dice:
            self._record(Play((), self.situation.position))
        else:
            self.is_stale = True

    def double(self, by_us: bool) -> None:
        if self.is_double_pending:
            return
        self.begin_turn(by_us)
        self.our_turn, self.dice, self.is_double_pending = by_us, None, True
        self.stakes = replace(self.stakes, is_crawford=False)
        self._emit(Doubled(by_us))

    def take(self, cube: int) -> None:
        """RulesError if no cube shows that number."""
        if self.is_double_pending:
            self.is_double_pending = False
            self._emit(DoubleAnswered(by_us=not self.our_turn, took=True))
            self.stakes = replace(self.stakes, cube=cube, owner=Owner.THEIRS if self.our_turn else Owner.MINE)
        else:
            self.is_stale = True

    def end(self, we_won: bool, points: int, how: Ending) -> None:
        if how == "passed":
            self.double(by_us=we_won)
            self._emit(DoubleAnswered(by_us=not we_won, took=False))
        elif how == "played" and self.dice and we_won == self.our_turn:
            # No final board need come, and the server may have made the last move itself.
            if last := next((play for play in self._possible_plays(self.dice) if play.result.is_over), None):
                self._record(last)
        self._show()
        self._emit(GameEnded(we_won, points, how))

    def move_command(self, steps: tuple[Step, ...]) -> str:
        words = {BAR: "bar", OFF: "off"}
        pairs = ("-".join(words.get(point) or str(self._board.renumbered(point)) for point in step) for step in steps)
        return f"move {' '.join(pairs)}"

    def _their_point(self, word: str, if_not_a_number: int) -> int:
        return BAR - self._board.renumbered(int(word)) if word.isdigit() else if_not_a_number

    def _possible_plays(self, dice: Dice) -> list[Play]:
        position = self.situation.position
        return [self.our_play] if self.our_play else legal_plays(position, dice) or [Play((), position)]

    def _finish_turn(self, seen: Position | None) -> None:
        """The turn is over and no line said how it was played. `seen` is a later position, from our side."""
        assert self.dice
        result = seen and (seen if self.our_turn else seen.flipped())
        if self.our_play and result not in (None, self.our_play.result):
            self.our_play = None
        plays = [play for play in self._possible_plays(self.dice) if result in (None, play.result)]
        if len(plays) == 1:
            self._record(plays[0])
        elif seen:
            _log.warning("a turn was missed, so the record of this game has a gap")
        else:
            self.is_stale = True

    def _record(self, play: Play) -> None:
        assert self.dice
        self._emit(Moved(self.our_turn, self.situation, self.dice, play.steps))
        self.position = play.result if self.our_turn else play.result.flipped()
        self.our_turn, self.dice, self.our_play = not self.our_turn, None, None

    def _show(self) -> None:
        shown = BoardSeen(Situation(self.position, self.stakes, self.dice), self.our_turn)
        if shown != self._shown:
            self._shown = shown
            self._emit(shown)
