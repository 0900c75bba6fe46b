"""A match as an onlooker sees it, from what its server reports: the board, the score and the latest turns."""

from collections import deque
from dataclasses import replace

from bot.daemon.events import News
from bot.services.records.rows import seat_of
from bot.web.views import Json, board_view, side_of
from engine.errors import RulesError
from engine.rules.notation import write_points
from engine.rules.position import OPENING
from engine.rules.stakes import Situation, Stakes
from engine.rules.transcript import Action, after, seen_by_left
from protocols import events as wire
from protocols.text import one_line

KEPT_LINES = 30
LEVEL_SESSION = "The session ends level"
"""Money play without a winner, which the events can tell only as an interruption."""
_ENDINGS = {"played": "", "passed": " with the cube", "resigned": " by resignation"}


def game_result(winner: str, points: int, how: wire.Ending) -> str:
    return f"{winner} wins {write_points(points)}{_ENDINGS[how]}"


class Scoresheet:
    """`us` is the bot, as in the events."""

    def __init__(self, player: str, opponent: str, length: int) -> None:
        self.situation = Situation(OPENING, Stakes(length))
        self.result: str | None = None
        """How the game or the match ended, until the next game begins."""
        self.is_over = False
        self.they_had_help = False
        self._names = {True: player, False: opponent}
        self._length = length
        self._score = {True: 0, False: 0}
        self._our_turn: bool | None = None
        self._last_move: wire.Moved | None = None
        self._doubler: bool | None = None
        self._lines: deque[tuple[bool | None, Json]] = deque(maxlen=KEPT_LINES)

    def note(self, news: News) -> None:
        match news:
            case wire.GameStarted():
                self._score = {True: news.my_score, False: news.their_score}
                self.situation = Situation(OPENING, Stakes(self._length))
                self.result = self._last_move = self._doubler = self._our_turn = None
            case wire.BoardSeen():
                self.situation, self._our_turn = news.situation, news.our_turn
            case wire.Moved():
                self._move(news)
            case wire.Doubled():
                self._doubler = news.by_us
                self.say(news.by_us, f"doubles to {2 * self.situation.stakes.cube}")
            case wire.DoubleAnswered():
                self._doubler = None
                self.say(news.by_us, "takes" if news.took else "passes")
            case wire.TheyHadHelp():
                self.they_had_help = True
            case wire.Said():
                self._lines.append((None, {"speaker": one_line(news.sender), "text": one_line(news.text)}))
            case wire.GameEnded():
                self._score[news.we_won] += news.points
                self._conclude(game_result(self._names[news.we_won], news.points, news.how))
            case wire.MatchEnded():
                self._score, self.is_over = {True: news.my_score, False: news.their_score}, True
                margin = "on time" if news.on_time else "{}–{}".format(*sorted(self._score.values(), reverse=True))
                self._conclude(f"{self._names[news.we_won]} wins the {'match' if self._length else 'session'} {margin}")
            case wire.MatchInterrupted():
                self.is_over = True
                self._conclude(LEVEL_SESSION if news.reason == LEVEL_SESSION else f"Interrupted: {news.reason}")

    def say(self, by_us: bool, text: str) -> None:
        self._lines.append((by_us, {"text": text}))

    def view(self, bot_is_near: bool = True) -> Json:
        sides = {True: side_of(bot_is_near), False: side_of(not bot_is_near), None: None}
        situation = self.situation if bot_is_near else self.situation.seen_by_opponent()
        board = board_view(situation, sides[self._our_turn])
        if moved := self._last_move:
            board["moved"] = {"side": sides[moved.by_us], "steps": moved.steps}
            if not board["dice"] and self._doubler is None:
                board["dice"] = {"side": sides[moved.by_us], "faces": moved.dice, "used": [True] * 4}
        if self._doubler is not None:
            board["cube"] = {"value": 2 * situation.stakes.cube, "offered_to": sides[not self._doubler]}
        return {
            "players": {sides[us]: {"name": self._names[us], "score": self._score[us]} for us in (True, False)},
            "length": self._length,
            "board": board,
            "lines": [{"side": sides[by_us], **line} for by_us, line in self._lines],
            "result": self.result,
            "is_over": self.is_over,
            "had_help": self.they_had_help,
        }

    def _move(self, moved: wire.Moved) -> None:
        action = Action("move", seat_of(moved.by_us), moved.before, moved.steps)
        self._lines.append((moved.by_us, {"dice": moved.dice, "text": action.words or "cannot move"}))
        self._last_move, self._doubler = moved, None
        try:
            reached = after(action)
        except RulesError:
            return  # the server's next board will put it right
        self.situation, self._our_turn = seen_by_left(reached, action.seat), not moved.by_us

    def _conclude(self, result: str) -> None:
        self.result, self._our_turn, self._doubler = result, None, None
        self.situation = replace(self.situation, dice=None)
        self._lines.append((None, {"text": result}))
