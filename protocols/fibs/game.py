"""One game, followed from its lines and corrected by its boards."""

from collections.abc import Callable
from dataclasses import replace

from engine.rules.fibs_board import FibsBoard, WhoseTurn, write_board
from engine.rules.plays import after_steps
from engine.rules.position import BAR, OFF, OPENING, Dice, Play, Position, Step
from engine.rules.stakes import Owner, Situation, Stakes
from protocols.events import BoardSeen, DoubleAnswered, Doubled, Ending, Event, GameEnded, Moved
from protocols.turns import play_leading_to, winning_play


class GameTracker:
    """The state of one game. `position` and `stakes` are ours. While a double waits, the turn is the doubler's."""

    def __init__(self, board: FibsBoard, is_crawford: bool, emit: Callable[[Event], None]) -> None:
        self._emit = emit
        self._board = board
        self.position = board.position
        self.stakes: Stakes = board.stakes(is_crawford)
        self.our_turn = board.turn is WhoseTurn.PLAYER
        self.dice: Dice | None = None
        self.is_double_pending = False
        self.is_stale = False
        """Whether something was missed, so that nothing may be decided before the next board."""
        self.our_play: Play | None = None
        """The play that we have sent and not yet seen on a board."""
        self._shown: BoardSeen | None = None

    @property
    def situation(self) -> Situation:
        """The situation as the player on turn sees it."""
        if self.our_turn:
            return Situation(self.position, self.stakes, self.dice)
        return Situation(self.position.flipped(), self.stakes.flipped(), self.dice)

    @property
    def board_line(self) -> str:
        """The last board line, brought up to date with what has happened since."""
        ours, theirs = (self.dice, None) if self.our_turn else (None, self.dice)
        turn = WhoseTurn.PLAYER if self.our_turn else WhoseTurn.OPPONENT
        board = replace(self._board, position=self.position, turn=turn, player_dice=ours, opponent_dice=theirs)
        if self.stakes.cube != board.cube:
            may_double = self.stakes.owner is Owner.MINE, self.stakes.owner is Owner.THEIRS
            board = replace(board, cube=self.stakes.cube, may_double=may_double, was_doubled=False)
        return write_board(board)

    def rewind_to_opening(self, roll: Dice) -> None:
        """Goes back to the opening position, for a server that shows no board before the first move. Our
        die is first.
        """
        self.position, self.our_turn, self.dice = OPENING, roll[0] > roll[1], roll

    def see_board(self, board: FibsBoard) -> None:
        stakes = board.stakes(self.stakes.is_crawford and board.cube == 1)
        our_turn = board.turn is WhoseTurn.PLAYER
        dice = board.player_dice if our_turn else board.opponent_dice
        has_changed = board.position != self.position
        if self.is_double_pending and (
            board.cube > self.stakes.cube or has_changed or (dice and not board.was_doubled)
        ):
            self.take(board.cube)
        if self.dice and (has_changed or our_turn != self.our_turn):
            self._finish_turn(self.dice, board.position)
        self._board, self.position, self.is_stale = board, board.position, False
        if not self.is_double_pending:
            self.stakes, self.our_turn, self.dice = stakes, our_turn, dice
            # Whose turn such a board names differs from server to server.
            is_first_board = self._shown is None
            if board.was_doubled or (is_first_board and not any(board.may_double) and not dice and stakes.may_double):
                self.our_turn, self.dice = not board.was_doubled, None
                self.double(by_us=self.our_turn)
        self._show()

    def begin_turn(self, by_us: bool, dice: Dice | None = None) -> None:
        if self.is_double_pending:
            self.is_stale = True
            return
        if self.our_play and self.dice and not by_us:
            self._record(self.our_play)
        if by_us != self.our_turn or self.dice not in (None, dice):
            self.is_stale = True
        else:
            self.dice = dice
            if dice and not self.is_stale:
                self._show()  # not every server sends a board after a roll

    def see_their_move(self, words: str) -> None:
        """Applies the opponent's move. Raises RulesError if the steps do not fit the position."""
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
        if not self.is_stale:
            self._show()
        self._emit(Doubled(by_us))

    def take(self, cube: int) -> None:
        """Notes that a double was taken. Raises RulesError if no cube shows that number."""
        if self.is_double_pending:
            self.is_double_pending = False
            self._emit(DoubleAnswered(by_us=not self.our_turn, took=True))
            self.stakes = replace(self.stakes, cube=cube, owner=Owner.THEIRS if self.our_turn else Owner.MINE)
        else:
            self.is_stale = True

    def end(self, we_won: bool, points: int, how: Ending, is_inferred: bool) -> None:
        """Reports the end of the game, with the pass or the last move that ended it, unless `how` is only a guess."""
        if how == "passed" and not is_inferred:
            self.double(by_us=we_won)
            self._emit(DoubleAnswered(by_us=not we_won, took=False))
        elif how == "played" and not is_inferred:
            self._bear_off(we_won)
        if not self.is_stale:
            self._show()
        self._emit(GameEnded(we_won, points, how, is_inferred))

    def move_command(self, steps: tuple[Step, ...]) -> str:
        words = {BAR: "bar", OFF: "off"}
        pairs = ("-".join(words.get(point) or str(self._board.renumbered(point)) for point in step) for step in steps)
        return f"move {' '.join(pairs)}"

    def _their_point(self, word: str, if_not_a_number: int) -> int:
        return BAR - self._board.renumbered(int(word)) if word.isdigit() else if_not_a_number

    def _bear_off(self, by_us: bool) -> None:
        """Reports the winning move, for which the server may send no line and no board."""
        if self.dice and by_us == self.our_turn and not self.position.is_over:
            last = self.our_play or winning_play(self.situation.position, self.dice)
            if last and last.result.is_over:
                self._record(last)

    def _finish_turn(self, dice: Dice, seen: Position) -> None:
        """Works out a turn that no line reported, from `seen`, which is a later position from our side."""
        if self.our_play and self.our_play.result == seen:
            self._record(self.our_play)
        elif play := play_leading_to(seen if self.our_turn else seen.flipped(), self.situation.position, dice):
            self._record(play)
        else:
            self.our_play = None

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
