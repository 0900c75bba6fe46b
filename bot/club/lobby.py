"""The members who are logged in, and the announcements that go to all of them."""

import logging
import time

from bot.club.accounts import Account, Accounts
from bot.club.member import Member, RefusedError
from bot.club.ratings import START_RATING
from bot.club.settings import DIRECTOR

_MAX_STORED_MESSAGES = 50
_log = logging.getLogger(__name__)


class Lobby:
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
