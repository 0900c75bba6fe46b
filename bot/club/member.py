"""A member of the club who is logged in."""

import time
from dataclasses import dataclass, field

from bot.club.accounts import Account
from bot.club.connection import Connection
from engine.rules.diagram import diagram
from engine.rules.fibs_board import FibsBoard, Turn, write_board
from engine.rules.stakes import Situation


class RefusedError(Exception):
    """A command cannot be carried out. The message is the reply, without its leading stars."""


@dataclass(frozen=True, slots=True)
class Invitation:
    guest: str
    length: int | None
    """The length of the match. 0 is unlimited, and None resumes the saved match."""


@dataclass(eq=False, slots=True)
class Member:
    account: Account
    connection: Connection
    client: str
    login_time: int = field(default_factory=lambda: int(time.time()))
    last_command_time: float = field(default_factory=time.monotonic)
    invitation: Invitation | None = None
    """The last invitation that this member sent."""
    opponent: "Member | None" = field(default=None, repr=False)
    """The member's opponent, while the two are at a table."""
    draws_board: bool = False
    """Whether boards are drawn for a person (FIBS's board style 2), or sent as one line for a program (style 3)."""

    @property
    def name(self) -> str:
        return self.account.name

    def has(self, toggle: str) -> bool:
        return toggle in self.account.toggles

    def send(self, *lines: str) -> None:
        for line in lines:
            self.connection.send(line)

    def show_board(self, board: FibsBoard, may_run_on: bool = False) -> None:
        if not self.draws_board:
            self.connection.send(write_board(board), may_run_on)
            return
        situation, names = Situation(board.position, board.stakes()), (board.player, board.opponent)
        self.send("", *diagram(situation, names, _whose_turn(board), numbered_for_o=board.direction == 1).split("\n"))

    def settings_line(self) -> str:
        fields = {"experience": self.account.experience, "rating": f"{self.account.rating:.2f}"}
        order = (
            "allowpip autoboard autodouble automove away bell crawford double experience greedy moreboards moves "
            "notify rating ratings ready redoubles report silent"
        )
        return f"2 {self.name} {' '.join(str(fields.get(key, int(self.has(key)))) for key in order.split())} UTC"

    def who_line(self) -> str:
        opponent = self.opponent.name if self.opponent else "-"
        idle_seconds = int(time.monotonic() - self.last_command_time)
        # FIBS shows a player's host here; the club hides it.
        return (
            f"5 {self.name} {opponent} - {self.has('ready'):d} 0 {self.account.rating:.2f} {self.account.experience} "
            f"{idle_seconds} {self.login_time} hidden {self.client} -"
        )


def _whose_turn(board: FibsBoard) -> str:
    if board.turn is Turn.NOBODY:
        return "The game is over"
    side, dice = ("X", board.player_dice) if board.turn is Turn.PLAYER else ("O", board.opponent_dice)
    if not any(board.may_double):
        return f"{side} to accept or reject the double"
    return f"{side} to play {dice[0]}-{dice[1]}" if dice else f"{side} to roll"
