"""The members who are logged in, and the announcements that go to all of them."""

import logging
import time
from dataclasses import dataclass, field

from bot.club.accounts import START_RATING, Account, Accounts
from bot.club.connection import ClientConnection
from bot.club.settings import DIRECTOR
from engine.rules.diagram import diagram
from engine.rules.fibs_board import FibsBoard, WhoseTurn, write_board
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
    """A player who is logged in."""

    account: Account
    connection: ClientConnection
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
    if board.turn is WhoseTurn.NOBODY:
        return "The game is over"
    side, dice = ("X", board.player_dice) if board.turn is WhoseTurn.PLAYER else ("O", board.opponent_dice)
    if not any(board.may_double):
        return f"{side} to accept or reject the double"
    return f"{side} to play {dice[0]}-{dice[1]}" if dice else f"{side} to roll"


_MAX_STORED_MESSAGES = 50
_log = logging.getLogger(__name__)


class ClubLobby:
    def __init__(self, accounts: Accounts) -> None:
        self.accounts = accounts
        self.members: dict[str, Member] = {}
        self._director_line = f"5 {DIRECTOR} - - 0 0 {START_RATING:.2f} 0 0 {int(time.time())} hidden Rollgammon -"

    def enter(self, member: Member, is_again: bool) -> None:
        account = member.account
        member.send("", *["** Warning: You are already logged in."] * is_again)
        member.send(f"1 {member.name} {account.last_login or member.login_time} {account.last_host}")
        member.send(member.settings_line(), "3", "Welcome to the Rollgammon club. Type 'help' for the commands.", "4")
        member.send(*account.messages)
        account.last_login, account.last_host, account.messages = member.login_time, member.connection.host, []
        self.accounts.save(account)
        self.broadcast(f"7 {member.name} {member.name} logs in{' again' * is_again}.", "notify")
        self.show_status(member)
        self.members[member.name] = member
        member.send(*self.who_lines(), "6")
        _log.info("%s logs in from %s", member.name, member.connection.host)

    def leave(self, member: Member, notice: str) -> None:
        del self.members[member.name]
        self.broadcast(f"8 {member.name} {notice}", "notify")
        _log.info("%s", notice)

    def find(self, name: str, may_be_partial: bool = False) -> Member:
        if name in self.members:
            return self.members[name]
        completions = [member for member in self.members.values() if member.name.startswith(name)]
        if may_be_partial and len(completions) == 1:
            return completions[0]
        raise RefusedError(f"There is no one called {name}")

    def who_lines(self) -> list[str]:
        return [self._director_line, *(member.who_line() for member in self.members.values())]

    def show_status(self, *members: Member) -> None:
        for member in members:
            self.broadcast(member.who_line())
            self.broadcast("6")

    def broadcast(self, line: str, toggle: str | None = None, but: tuple[Member, ...] = ()) -> None:
        for member in self.members.values():
            if member not in but and (toggle is None or member.has(toggle)):
                member.connection.notify(line)

    def shout(self, speaker: str, text: str) -> None:
        for member in self.members.values():
            if speaker == DIRECTOR and member.account.follows_director:
                member.connection.notify(f"12 {speaker} {text}")
            elif member.name != speaker and not member.has("silent"):
                member.connection.notify(f"13 {speaker} {text}")

    def store_message(self, sender: str, account: Account, text: str) -> None:
        """Keeps a message for the account's next login. If there are too many, the oldest is dropped."""
        account.messages = [*account.messages, f"9 {sender} {int(time.time())} {text}"][-_MAX_STORED_MESSAGES:]
        self.accounts.save(account)
