"""Works out the events of one match from its boards.

The server's `moved` events are not used, because they echo steps that were not made.
"""

import logging
from collections.abc import Callable

from engine.rules.position import Position
from engine.rules.stakes import Situation
from protocols.bgammon.frames import OPENING_ROLL, THEM, US, Board, Frame
from protocols.events import (
    BoardSeen,
    DoubleAnswered,
    Doubled,
    Ending,
    Event,
    GameEnded,
    GameStarted,
    MatchEnded,
    MatchInterrupted,
    MatchStarted,
    Moved,
    TheyResigned,
)
from protocols.turns import play_leading_to, short_play_leading_to, winning_play

_log = logging.getLogger(__name__)


class MatchTracker:
    def __init__(self, opponent: str, pass_by_position: bool, emit: Callable[[Event], None]) -> None:
        self.opponent = opponent
        self.turn_start: Situation | None = None
        """The situation of the player on turn just after rolling, or None if we joined in the middle of the turn."""
        self._pass_by_position = pass_by_position
        self._emit = emit
        self._last: Board | None = None
        self._win: Frame | None = None
        self._is_announced = False

    def situation(self, board: Board) -> Situation:
        """Returns the board's situation as the player on turn sees it."""
        position, stakes = board.position, board.stakes(self._pass_by_position)
        if board.turn == US:
            return Situation(position, stakes, board.dice)
        return Situation(position.flipped(), stakes.flipped(), board.dice)

    def see_win(self, win: Frame) -> None:
        """Notes a win. The game's end is reported with the next board, since `Points` is 0 here in a 1-point match."""
        last, is_repeated, self._win = self._last, self._win is not None, win
        if last and not is_repeated and win.resigned == self.opponent and last.turn == THEM:
            self._emit(TheyResigned(last.position.flipped().loss_multiple if self._pass_by_position else 1))

    def see_board(self, board: Board) -> None:
        last, self._last = self._last, board
        is_new_game = last is not None and board.score != last.score
        was_announced, self._is_announced = self._is_announced, True
        if not was_announced:
            has_begun = any((*board.score, board.roll1, board.roll2)) or board.turn != OPENING_ROLL
            self._emit(MatchStarted(self.opponent, board.points, resumed=has_begun or last is not None))
        if last and is_new_game:
            self._end_game(last, board)
        if board.is_match_over:
            self._is_announced = False
            self._emit(MatchEnded(board.winner == US, *board.score))
            return
        if is_new_game or not was_announced:
            self._emit(GameStarted(*board.score, is_crawford=board.crawford == 1))
        if board.turn != OPENING_ROLL:
            self._follow(None if is_new_game else last, board)

    def interrupt(self, reason: str) -> None:
        if self._is_announced:
            self._is_announced = False
            self._emit(MatchInterrupted(reason, may_have_ended=False))

    def _follow(self, last: Board | None, board: Board) -> None:
        if last and (board.turn != last.turn or board.winner):
            self._end_turn(last, board.position)
        was_offered = last is not None and last.double_offered
        if last and was_offered and board.double_value > last.double_value:
            self._emit(DoubleAnswered(by_us=last.turn != US, took=True))
        if board.dice and not board.moves and not board.winner:
            self.turn_start = self.situation(board)
        if not board.moves or board.winner:
            ours = Situation(board.position, board.stakes(self._pass_by_position), board.dice)
            self._emit(BoardSeen(ours, our_turn=board.turn == US))
        if board.double_offered and not was_offered:
            self._emit(Doubled(by_us=board.turn == US))

    def _end_turn(self, last: Board, seen: Position | None) -> None:
        """Reports the turn that led to `seen`, which is from our side. None means that it bore off the last checker."""
        start, self.turn_start = self.turn_start, None
        if start is None or start.dice is None:
            return
        by_us = last.turn == US
        if seen is None:
            play = winning_play(start.position, start.dice)
        else:
            turn = seen if by_us else seen.flipped(), start.position, start.dice
            play = play_leading_to(*turn) or short_play_leading_to(*turn)
        if play:
            self._emit(Moved(by_us, start, start.dice, play.steps))

    def _end_game(self, last: Board, board: Board) -> None:
        won, lost = (now - before for now, before in zip(board.score, last.score, strict=True))
        we_won, points = won > lost, max(won, lost)
        win, was_winners_turn = self._win, we_won == (last.turn == US)
        how: Ending = "resigned" if win and win.resigned else "played"
        if last.double_offered and (how == "resigned" or not win):
            how = "passed" if was_winners_turn else "resigned"  # a doubler may resign before the answer
        if how != "played" and last.points > 1:
            self._check_price(last, we_won, points)
        if win and how == "played" and was_winners_turn:
            self._end_turn(last, None)
        elif win and how == "passed":
            self._emit(DoubleAnswered(by_us=not we_won, took=False))
        self._win = self.turn_start = None
        self._emit(GameEnded(we_won, points, how, is_inferred=win is None))

    def _check_price(self, last: Board, we_won: bool, points: int) -> None:
        loser = last.position.flipped() if we_won else last.position
        expected = last.double_value * (loser.loss_multiple if self._pass_by_position else 1)
        if points != expected:
            _log.warning(
                "giving up a game cost %d, but pass_by_position = %s makes it %d: cube decisions use the wrong price",
                points,
                str(self._pass_by_position).lower(),
                expected,
            )
