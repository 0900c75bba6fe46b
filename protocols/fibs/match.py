"""One match: how far it has got, and what the server is waiting for."""

import logging
from collections.abc import Callable
from dataclasses import replace

from engine.errors import InputError
from engine.rules.fibs_board import FibsBoard, WhoseTurn
from engine.rules.position import OPENING, Dice
from engine.rules.stakes import Situation
from protocols.events import (
    Ending,
    Event,
    GameStarted,
    InvitationFailed,
    MatchEnded,
    MatchInterrupted,
    MatchStarted,
    MoveWanted,
    ResignationOffered,
    RollWanted,
    TakeWanted,
)
from protocols.fibs.clock_line import read_clock
from protocols.fibs.crawford import CrawfordMemory
from protocols.fibs.duties import Duty, Routine, prompts_for
from protocols.fibs.game import GameTracker
from protocols.fibs.messages import Kind, Message

_ENDINGS: dict[Kind, Ending] = {
    Kind.WON_BY_PLAY: "played",
    Kind.WON_BY_PASS: "passed",
    Kind.WON_BY_RESIGNATION: "resigned",
}
_AFTER_THE_SCORE = {Kind.JOIN_PROMPT, Kind.GAME_STARTS, Kind.INTERRUPTED, Kind.NOT_PLAYING}
_log = logging.getLogger(__name__)


class MatchTracker:
    def __init__(
        self, our_name: str, opponent: str, is_resumed: bool, crawford: CrawfordMemory, emit: Callable[[Event], None]
    ) -> None:
        self.opponent = opponent
        self.length: int | None = None
        """The length of the match, which is known from the first board on."""
        self.score = (0, 0)
        self.game: GameTracker | None = None
        self.is_over = False
        self.is_leaving = False
        self.prompt: Message | None = None
        """The line by which the server has asked for the next roll, move or join."""
        self._our_names = ("You", our_name)
        self._is_resumed = is_resumed
        self._crawford = crawford
        self._emit = emit
        self._last_game: GameTracker | None = None
        self._is_game_announced = False
        self._opening_roll: Dice | None = None
        self._is_crawford_guessed = False
        self._has_joined = False
        self._has_flag_fallen = False
        self._is_beavered = False
        self._we_resigned = False
        self._their_resignation: Message | None = None
        self._doubted_end: tuple[bool, int, Ending] | None = None
        """Who has won the game, by how many points and how, while we wait for the score to confirm those points."""
        self._before_first_board: dict[Kind, Message] = {}

    @property
    def duty(self) -> Duty | None:
        """What the server should be waiting for from us, whether or not it has said so."""
        game = self.game
        if self.is_leaving:
            return Routine.LEAVE
        if self._doubted_end:
            return None
        if game is None or self._is_prompted(Kind.JOIN_PROMPT):
            goes_on = self._is_prompted(Kind.JOIN_PROMPT) or (self.length is not None and not self._is_decided)
            return Routine.JOIN if goes_on and not (self._has_joined or self._is_game_announced) else None
        if self._their_resignation:
            return self._answer_to_resignation(game, self._their_resignation["points"])
        if self._is_beavered:
            return Routine.ACCEPT  # we do not allow beavers; should one come, whoever doubled has a take
        if self._we_resigned or game.position.is_over:
            return None
        if game.is_double_pending:
            return None if game.our_turn else TakeWanted(game.situation)
        if not game.our_turn:
            return None
        if game.dice:
            return MoveWanted(game.situation)
        return RollWanted(game.situation) if game.stakes.may_double else Routine.ROLL

    @property
    def is_between_games(self) -> bool:
        return self.game is None and self.length is not None and not self._is_decided

    def is_asked_for(self, duty: Duty) -> bool:
        """Whether the server has asked for the duty. Until then it may still do it for us, as with some rolls and
        moves.
        """
        prompts = prompts_for(duty)
        return not prompts or any(map(self._is_prompted, prompts))

    def see_board(self, board: FibsBoard) -> None:
        """Follows a board. Raises InputError if the board is impossible."""
        is_decided = 0 < board.length <= max(board.score)
        is_running = board.turn is not WhoseTurn.NOBODY and not is_decided
        if not is_decided:
            board.stakes(is_crawford=False)  # raises before anything has changed
        if self.length is None:
            self.length, self.score = board.length, board.score
            self._emit(MatchStarted(self.opponent, board.length, self._is_resumed or any(board.score)))
            if clock := self._before_first_board.pop(Kind.CLOCK, None):
                self.on_message(clock)
        if self.game and board.score != self.score:
            self._end_game_by_score(self.game, board.score)
        if self._doubted_end:
            return
        if self.game is None and is_running and self._is_new_game(board):
            self._start_game(board)
        elif self.game and is_running:
            self._follow(self.game, lambda game: game.see_board(board))
        elif self.game is None and sum(board.score) > sum(self.score):
            self.score = board.score

    def on_message(self, message: Message) -> None:
        name = message["name"]
        if name and name != self.opponent and name not in self._our_names:
            return
        by_us = name in self._our_names
        if self.game and self._doubted_end and message.kind in _AFTER_THE_SCORE:
            self._end_game(self.game, *self._doubted_end)
        match message.kind:
            case Kind.GAME_STARTS:
                if self._is_prompted(Kind.JOIN_PROMPT):
                    self.mistrust()  # a game that we still hold is over, though we missed its end
                self._is_game_announced, self.prompt = True, None
            case Kind.SCORE if self.game:
                self._see_score(self.game, message)
            case Kind.OPENING_ROLL:
                self._opening_roll = int(message["first"]), int(message["second"])
            case Kind.WE_OPEN | Kind.MOVE_PROMPT | Kind.JOIN_PROMPT:
                self.prompt = message
            case Kind.JOIN_NOTED:
                self._has_joined = True
            case Kind.WE_RESIGN:
                self._we_resigned = True
            case Kind.THEY_RESIGN if message["points"] or not self._their_resignation:
                self._their_resignation = message
            case Kind.RESIGNATION_REJECTED:
                self._we_resigned, self._their_resignation = False, None
                self.mistrust()  # the server sends no board now, and may forget a roll that was due
            case Kind.MATCH_WON:
                winner, loser = int(message["winner"]), int(message["loser"])
                score = (winner, loser) if by_us else (loser, winner)
                if self.game and self._doubted_end:
                    self._end_game_by_score(self.game, score)
                self._end(score, we_won=by_us)
            case Kind.NOT_PLAYING if self._is_decided:
                self._end(self.score, we_won=self.score[0] > self.score[1])
            case Kind.INTERRUPTED | Kind.NOT_PLAYING:
                self.interrupt(message.text.removeprefix("** "), is_saved=message.kind is Kind.INTERRUPTED)
            case Kind.FLAG_FALL:
                self._has_flag_fallen = True
            case Kind.CLOCK | Kind.THEY_DOUBLE | Kind.ROLL_PROMPT if self.length is None:
                self._before_first_board[message.kind] = message
            case Kind.CLOCK if reading := read_clock(message["pairs"]):
                self._emit(reading)
            case _ if self.game:
                try:
                    self._follow(self.game, lambda game: self._on_game_message(game, message, by_us))
                except InputError as error:
                    _log.warning("%r does not fit the game (%s); asking for the board", message.text, error)
                    self.mistrust()

    def mistrust(self) -> None:
        """Marks the game as possibly out of date, so that nothing is decided before the next board."""
        if self.game:
            self.game.is_stale = True

    def interrupt(self, reason: str, is_saved: bool) -> None:
        self.is_over = True
        if self.length is None:
            self._emit(InvitationFailed(self.opponent, reason))
        else:
            self._emit(MatchInterrupted(reason, may_have_ended=not is_saved))

    @property
    def _is_decided(self) -> bool:
        return 0 < (self.length or 0) <= max(self.score)

    def _is_prompted(self, kind: Kind) -> bool:
        return self.prompt is not None and self.prompt.kind is kind

    def _answer_to_resignation(self, game: GameTracker, points: str) -> Duty:
        if not points:
            return Routine.REJECT  # it was offered before we came, and nothing says for how much
        multiple = min(max(int(points) // game.stakes.cube, 1), 3)
        return ResignationOffered(Situation(game.position, game.stakes, game.dice), game.our_turn, multiple)

    def _follow(self, game: GameTracker, change: Callable[[GameTracker], None]) -> None:
        """Apply a change, then drop or note whatever it has outdated."""
        was_crawford, was_our_turn = game.stakes.is_crawford, game.our_turn
        change(game)
        if was_our_turn and not game.our_turn:
            self.prompt = None
        if game.stakes.is_crawford != was_crawford and game is self.game:
            self._note_crawford(game)

    def _on_game_message(self, game: GameTracker, message: Message, by_us: bool) -> None:
        match message.kind:
            case Kind.ROLL_PROMPT:
                game.begin_turn(by_us=True)
                self.prompt = message
                if self._is_crawford_guessed:
                    game.stakes = replace(game.stakes, is_crawford=False)
            case Kind.ROLL:
                self.prompt = None
                game.begin_turn(by_us, (int(message["first"]), int(message["second"])))
            case Kind.MOVES if not by_us:
                game.see_their_move(message["steps"])
            case Kind.CANNOT_MOVE:
                game.see_no_move(by_us)
            case Kind.WE_DOUBLE | Kind.THEY_DOUBLE:
                self.prompt = None
                game.double(by_us=message.kind is Kind.WE_DOUBLE)
            case Kind.BEAVER:
                self._is_beavered = True
            case Kind.TAKE:
                self._is_beavered = False
                game.take(int(message["cube"]))
            case Kind.NOTHING_TO_ANSWER:
                self._their_resignation, self._is_beavered = None, False
                game.is_double_pending &= game.our_turn
                game.is_stale = True
            case Kind.CRAWFORD_FORBIDS:
                self._is_crawford_guessed = False
                game.stakes = replace(game.stakes, is_crawford=True)
            case kind if kind in _ENDINGS:
                points, how, cube = int(message["points"]), _ENDINGS[kind], game.stakes.cube
                # BaldLies tells whoever passes a redouble that it costs 1 point, and then scores it rightly.
                if points % cube or (how == "passed" and points != cube):
                    self._doubted_end = by_us, points, how
                else:
                    self._end_game(game, by_us, points, how)

    def _is_new_game(self, board: FibsBoard) -> bool:
        """Whether the board is of a new game. One of the game just ended may still come, and may name a player as on
        turn.
        """
        if board.position.is_over:
            return False
        if self._last_game is None:
            return True
        is_untouched = board.position == OPENING and not (board.player_dice or board.opponent_dice)
        last = self._last_game
        is_old = board.score == (last.stakes.my_score, last.stakes.their_score)
        return not is_old and not is_untouched and (self._is_game_announced or board.position != last.position)

    def _start_game(self, board: FibsBoard) -> None:
        early, self._before_first_board = self._before_first_board, {}
        known = self._crawford.is_crawford(board)
        is_crawford = not early if known is None else known
        self._is_crawford_guessed = known is None
        self._is_game_announced = self._has_joined = False
        self.score = board.score
        self.game = game = GameTracker(board, is_crawford, self._emit)
        self._note_crawford(game)
        self._emit(GameStarted(*board.score, is_crawford))
        if self._opening_roll and board.position != OPENING:
            game.rewind_to_opening(self._opening_roll)
        self._opening_roll = None
        game.see_board(board)
        if not game.dice:
            for message in early.values():
                self.on_message(message)

    def _note_crawford(self, game: GameTracker) -> None:
        # A guess is not kept, or the next connection would take it for a fact.
        if not (self._is_crawford_guessed and game.stakes.is_crawford):
            self._crawford.note(self.opponent, game.stakes.length, self.score, game.stakes.is_crawford)

    def _see_score(self, game: GameTracker, line: Message) -> None:
        points = {line["left"]: int(line["left_points"]), line["right"]: int(line["right_points"])}
        mine, theirs = points.get(self._our_names[1], -1), points.get(self.opponent, -1)
        least, most = sorted((mine - self.score[0], theirs - self.score[1]))
        if least == 0 < most:
            self._end_game_by_score(game, (mine, theirs))

    def _end_game_by_score(self, game: GameTracker, score: tuple[int, int]) -> None:
        """Ends the game from a change of score, when its last line was missed or gave points that did not
        fit the cube.
        """
        won, lost = score[0] - self.score[0], score[1] - self.score[1]
        how: Ending = "passed" if game.is_double_pending else "played"
        if self._we_resigned or self._their_resignation:
            how = "resigned"
        prompt = self.prompt
        told = self._doubted_end
        self._end_game(game, won > lost, max(won, lost, 1), told[2] if told else how, is_inferred=told is None)
        self.score = score
        if self._is_game_announced:
            self.prompt = prompt

    def _end_game(self, game: GameTracker, we_won: bool, points: int, how: Ending, is_inferred: bool = False) -> None:
        game.end(we_won, points, how, is_inferred)
        if game.stakes.is_crawford:  # even if that was a guess, the next game is surely not the Crawford game
            self._crawford.note(self.opponent, game.stakes.length, self.score, is_crawford=True)
        self.score = (self.score[0] + points * we_won, self.score[1] + points * (not we_won))
        self.game, self._last_game, self.prompt, self._doubted_end = None, game, None, None
        self._their_resignation, self._we_resigned, self._is_beavered = None, False, False

    def _end(self, score: tuple[int, int], we_won: bool) -> None:
        self.is_over = True
        self._crawford.forget(self.opponent)
        if self.length is None:
            self._emit(MatchStarted(self.opponent, max(score), self._is_resumed))
        self._emit(MatchEnded(we_won, *score, on_time=self._has_flag_fallen))
