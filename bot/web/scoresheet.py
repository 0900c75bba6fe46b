"""Follows a match as an onlooker would, from what its server reports: the board, the score and the latest turns."""

from collections import deque
from dataclasses import replace

from bot.daemon.events import News
from bot.services.records.imports import ImportedRow
from bot.services.records.rows import MatchRow, seat_of
from bot.web.views import Json, board_view, side_of
from engine.errors import RulesError
from engine.rules.notation import LOSSES, write_points
from engine.rules.position import OPENING
from engine.rules.stakes import Situation, Stakes
from engine.rules.transcript import Action, Transcript, after, seen_by_left
from protocols import events as wire
from protocols.text import one_line

KEPT_LINES = 30
LEVEL_SESSION = "The session ends level"
_ENDINGS = {"played": "", "passed": " with the cube", "resigned": " by resignation"}


def game_ending(match: Transcript, number: int, row: MatchRow | None = None) -> str:
    """Says in words how a recorded game ended. Games are numbered from 0, and `row` is the match's in the records."""
    game, names = match.games[number], [name or f"Player {seat}" for seat, name in enumerate(match.names, 1)]
    if row and not isinstance(row, ImportedRow):
        names = [row.player, row.opponent]
    words = []
    if game.winner is not None:
        cube = after(game.actions[-1]).stakes.cube if game.actions and not game.gaps else game.points
        how = _how_won(game.points, cube, game.ending or "played", game.on_time)
        words.append(f"{names[game.winner]} wins {write_points(game.points)}{how}")
    if row and number == len(match.games) - 1:
        if match.by_forfeit and match.winner is not None:
            words.append(_forfeit(names[match.winner], names[1 - match.winner], row.on_time, match.length))
        elif not words and not match.length and row.ended_at:
            words.append("The session ends, and this game does not count")
    return ". ".join(words) or "The game was not finished"


def _how_won(points: int, cube: int, how: wire.Ending, on_time: bool) -> str:
    if on_time:
        return " on time"
    if how != "passed" and points in (2 * cube, 3 * cube) and points:
        return f"{' with' if how == 'played' else ' by resignation of'} {LOSSES[points // cube]}"
    return _ENDINGS[how]


def _forfeit(winner: str, loser: str, on_time: bool, length: int) -> str:
    contest = "match" if length else "session"
    return f"{winner} wins the {contest} on time" if on_time else f"{loser} concedes, and {winner} wins the {contest}"


class Scoresheet:
    """The board, the score and the latest turns of one match. As in the daemon's events, `us` is the bot."""

    def __init__(self, player: str, opponent: str, length: int) -> None:
        self.situation = Situation(OPENING, Stakes(length))
        self.result: str | None = None
        """How the game or the match ended, in words. It is None again once the next game begins."""
        self.is_over = False
        self.they_had_help = False
        self.we_flagged: bool | None = None
        """Whether it was the bot that ran out of time in the latest game. It is None if nobody did."""
        self._gammon = ""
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
                self.result = self._last_move = self._doubler = self._our_turn = self.we_flagged = None
                self._gammon = ""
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
                self._end_game(news)
            case wire.MatchEnded():
                self._end_match(news)
            case wire.MatchInterrupted():
                self.is_over = True
                self._conclude(LEVEL_SESSION if news.is_level else f"Interrupted: {news.reason}")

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

    def _end_game(self, news: wire.GameEnded) -> None:
        self._score[news.we_won] += news.points
        self.we_flagged = not news.we_won if news.on_time else None
        how = _how_won(
            news.points, news.points if news.is_inferred else self.situation.stakes.cube, news.how, news.on_time
        )
        self._gammon = how if how.endswith("gammon") and self._length else ""
        self._conclude(f"{self._names[news.we_won]} wins {write_points(news.points)}{how}")

    def _end_match(self, news: wire.MatchEnded) -> None:
        """Notes the match's result.

        A forfeit raises the winner's score to the match length, so then the old score stays.
        """
        winner, self.is_over = self._names[news.we_won], True
        if news.on_time or news.is_conceded:
            self.we_flagged = not news.we_won if news.on_time else None
            self._conclude(_forfeit(winner, self._names[not news.we_won], news.on_time, self._length))
        else:
            self._score = {True: news.my_score, False: news.their_score}
            margin = "{}–{}".format(*sorted(self._score.values(), reverse=True))
            self._conclude(f"{winner} wins the {'match' if self._length else 'session'} {margin}{self._gammon}")

    def _conclude(self, result: str) -> None:
        self.result, self._our_turn, self._doubler = result, None, None
        self.situation = replace(self.situation, dice=None)
        self._lines.append((None, {"text": result}))
