"""Carries out the commands that a member of the club can type."""

import textwrap
import time
from collections.abc import Awaitable, Callable
from functools import partial

from bot.club.accounts import TOGGLE_REPLIES, has_password
from bot.club.director_replies import DirectorReplies
from bot.club.lobby import ClubLobby, Member, RefusedError
from bot.club.login import date_line
from bot.club.matches import Matches
from bot.club.settings import DIRECTOR
from bot.club.table import ClubTable
from engine.errors import InputError
from engine.rules.match_log import Seat
from engine.rules.referee import Phase
from engine.rules.stakes import MAX_MATCH_LENGTH

HELP = {
    "accept": ("accept", "Takes a double, or accepts a resignation."),
    "board": ("board", "Shows the board of your match, and the clock if it has one."),
    "bye": ("bye", "Logs you out. A match that you are playing is saved."),
    "double": ("double", "Offers to double the stakes. Type it on your turn, before you roll."),
    "help": ("help [COMMAND]", "Lists the commands, or explains one."),
    "invite": (
        "invite NAME [LENGTH | unlimited]",
        "Invites a player to a match. Without a length, it offers to resume your saved match.",
    ),
    "join": ("join [NAME]", "Accepts a player's invitation. Between games, 'join' alone begins the next one."),
    "kibitz": ("kibitz TEXT", "Says something at your table."),
    "leave": ("leave", "Leaves your match, and saves it. 'invite NAME' resumes it."),
    "look": ("look NAME", "Shows the board of another player's match."),
    "message": ("message NAME TEXT", "Sends a message, which is kept if the player is not logged in."),
    "move": (
        "move FROM-TO FROM-TO ...",
        "Plays your roll, with one step for each die, in the numbers on the board: 'move 13-10 13-8'. "
        "Write 'bar-22' to enter a checker, and '3-off' to bear one off.",
    ),
    "password": ("password OLD NEW NEW", "Changes your password."),
    "ratings": ("ratings", "Lists the highest ratings, and your own."),
    "rawwho": ("rawwho [NAME]", "The same as 'who'."),
    "redouble": ("redouble", "Would be a beaver, which this club does not allow."),
    "reject": ("reject", "Passes a double, or turns a resignation down."),
    "resign": ("resign normal | gammon | backgammon", "Offers to give the game up. The first letter is enough."),
    "roll": ("roll", "Rolls the dice. When you cannot double, they are rolled for you."),
    "say": ("say TEXT", "Says something to your opponent."),
    "set": (
        "set [boardstyle 2 | boardstyle 3]",
        "Shows your settings. Style 2 draws the board, and 3 is for programs.",
    ),
    "shout": ("shout TEXT", "Says something to everybody."),
    "show": ("show saved | show savedcount [NAME]", "Lists your saved matches, or counts a player's."),
    "tell": ("tell NAME TEXT", f"Says something to one player. For tournaments, type 'tell {DIRECTOR} help'."),
    "tellx": ("tellx NAME TEXT", "The same as 'tell', but the name must be given in full."),
    "time": ("time", "Shows the date and the time."),
    "toggle": ("toggle [SWITCH]", "Lists your switches, or flips one. After 'toggle ready' you can be invited."),
    "who": ("who [NAME]", "Lists the players who are logged in."),
    "whois": ("whois NAME", "Shows a player's status, rating and experience."),
}
"""The texts of `help COMMAND`: how each command is typed, and what it does."""


_SHORT_FORMS = {"b": "board", "k": "kibitz", "m": "move", "r": "roll", "t": "tell", "date": "time"} | dict.fromkeys(
    ("quit", "exit", "logout", "end"), "bye"
)
_LENGTHS = {"unlimited": 0, "": None} | {str(length): length for length in range(1, MAX_MATCH_LENGTH + 1)}
_RATINGS_LISTED = 20
_HELP_COLUMNS = 76


class LoggedOutError(Exception):
    """The member said goodbye."""


class Commands:
    def __init__(self, lobby: ClubLobby, matches: Matches, director_replies: DirectorReplies) -> None:
        self._lobby = lobby
        self._matches = matches
        self._director_replies = director_replies
        at_table = (
            ClubTable.accept,
            ClubTable.board,
            ClubTable.double,
            ClubTable.move,
            ClubTable.redouble,
            ClubTable.reject,
            ClubTable.roll,
        )
        self._handlers: dict[str, Callable[[Member, str], Awaitable[None] | None]] = {
            **{action.__name__: partial(self._at_table, action) for action in at_table},
            "bye": _bye,
            "help": self._help,
            "invite": self._invite,
            "join": self._join,
            "kibitz": _kibitz,
            "leave": self._leave,
            "look": self._look,
            "message": self._message,
            "password": self._password,
            "ratings": self._ratings,
            "rawwho": self._who,
            "resign": self._resign,
            "say": _say,
            "set": _set,
            "shout": self._shout,
            "show": self._show,
            "tell": partial(self._tell, may_be_partial=True),
            "tellx": partial(self._tell, may_be_partial=False),
            "time": lambda member, _: member.send(f"{date_line()}   ( {int(time.time())} )"),
            "toggle": self._toggle,
            "who": self._who,
            "whois": self._whois,
        }

    async def run(self, member: Member, line: str) -> None:
        word, rest = _first_word(line)
        if not word:
            return
        member.last_command_time = time.monotonic()
        if table := self._matches.table_of(member):
            table.check_flag()
        try:
            if pending := self._handlers[self._full_name(word)](member, rest):
                await pending
        except RefusedError as refusal:
            member.send(f"** {refusal}")

    def _full_name(self, word: str) -> str:
        name = _SHORT_FORMS.get(word.lower(), word.lower())
        names = [name] if name in self._handlers else [each for each in self._handlers if each.startswith(name)]
        if len(names) != 1:
            raise RefusedError(f"Unknown command: '{word}'")
        return names[0]

    def _help(self, member: Member, topic: str) -> None:
        if not topic:
            member.send(f"Commands: {' '.join(sorted(self._handlers))}", f"For tournaments: tell {DIRECTOR} help")
            member.send("For one command: help COMMAND")
            return
        try:
            usage, meaning = HELP[self._full_name(_first_word(topic)[0])]
        except RefusedError:
            raise RefusedError(f"No help available on {topic}. Type 'help' for the commands.") from None
        member.send(f"Usage: {usage}", *(f"  {line}" for line in textwrap.wrap(meaning, _HELP_COLUMNS)))

    def _invite(self, member: Member, text: str) -> None:
        name, length = _first_word(text)
        if not name:
            raise RefusedError("invite who?")
        if name == DIRECTOR:
            raise RefusedError(f"{name} is refusing games.")
        if length not in _LENGTHS:
            raise RefusedError(f"The length of a match is 1 to {MAX_MATCH_LENGTH} or 'unlimited'.")
        self._matches.invite(member, self._lobby.find(name), _LENGTHS[length])

    def _join(self, member: Member, name: str) -> None:
        table, opponent = self._matches.table_of(member), member.opponent
        if table and opponent and table.referee.phase is Phase.BETWEEN_GAMES and name in ("", opponent.name):
            table.join(table.members.index(member))
        elif name:
            self._matches.join(member, self._lobby.find(name))
        else:
            raise RefusedError("Error: Join who?")

    def _at_table(self, action: Callable[[ClubTable, Seat, str], None], member: Member, text: str) -> None:
        if not (table := self._matches.table_of(member)):
            raise RefusedError("You're not playing.")
        action(table, table.members.index(member), text)

    def _resign(self, member: Member, text: str) -> None:
        if not member.opponent:
            raise RefusedError("You're not playing, so you can't give up.")
        self._at_table(ClubTable.resign, member, text)

    def _leave(self, member: Member, _: str) -> None:
        if not member.opponent:
            raise RefusedError("Error: No one to leave.")
        member.send("** You terminated the game. The game was saved.")
        self._matches.interrupt(member, f"** Player {member.name} has left the game.")

    def _look(self, member: Member, name: str) -> None:
        player = self._lobby.find(name, may_be_partial=True)
        if not (table := self._matches.table_of(player)):
            raise RefusedError(f"{player.name} is not playing.")
        member.show_board(table.announcer.board(table.members.index(player), player.name))

    def _toggle(self, member: Member, text: str) -> None:
        if not text:
            settings = (f"{name:<16}{'YES' if member.has(name) else 'NO'}" for name in TOGGLE_REPLIES)
            member.send("The current settings are:", *settings)
        for name in text.lower().split():
            if name not in TOGGLE_REPLIES:
                raise RefusedError(f"Don't know how to toggle {name}.")
            member.account.toggles ^= {name}
            self._lobby.accounts.save(member.account)
            member.send(f"** {TOGGLE_REPLIES[name][not member.has(name)]}")
            if name == "ready":
                self._lobby.show_status(member)

    def _tell(self, member: Member, text: str, may_be_partial: bool) -> None:
        name, words = _first_word(text)
        if not words:
            raise RefusedError("usage: tell <user> <text>")
        if name == DIRECTOR:
            member.send(f"16 {name} {words}")
            member.send(*(f"12 {name} {line}" for line in self._director_replies.answer(member.account, words)))
        else:
            _deliver(member, self._lobby.find(name, may_be_partial), words)

    def _shout(self, member: Member, words: str) -> None:
        if not words:
            raise RefusedError("What do you want to shout?")
        member.send(f"17 {words}")
        self._lobby.shout(member.name, words)

    def _message(self, member: Member, text: str) -> None:
        name, words = _first_word(text)
        if not words:
            raise RefusedError("usage: message <user> <text>")
        if reader := self._lobby.members.get(name):
            reader.connection.notify(f"9 {member.name} {int(time.time())} {words}")
            member.send(f"10 {name}")
        elif account := self._lobby.accounts.by_name.get(name):
            self._lobby.store_message(member.name, account, words)
            member.send(f"11 {name}")
        else:
            raise RefusedError(f"Don't know user {name}")

    def _who(self, member: Member, name: str) -> None:
        lines = [line for line in self._lobby.who_lines() if not name or line.startswith(f"5 {name} ")]
        if not lines:
            raise RefusedError(f"There is no one called {name}")
        if not member.connection.is_person:
            member.send(*lines, "6")
            return
        for one in self._lobby.members.values():
            status = f"playing {one.opponent.name}" if one.opponent else "ready" if one.has("ready") else "not ready"
            if name in ("", one.name):
                member.send(f"{one.name:<20} {one.account.rating:7.2f}  {status}")
        if name in ("", DIRECTOR):
            member.send(f"{DIRECTOR:<29} runs the tournaments")

    def _whois(self, member: Member, name: str) -> None:
        if not (account := self._lobby.accounts.by_name.get(name)):
            raise RefusedError(f"No information found on user {name}.")
        if not (online := self._lobby.members.get(name)):
            status = "Not logged in right now."
        elif online.opponent:
            status = f"{name} is playing with {online.opponent.name}."
        else:
            status = f"{name} is {'not ' * (not online.has('ready'))}ready to play, not watching, not playing."
        rating = f"Rating: {account.rating:.2f} Experience: {account.experience}"
        member.send(f"Information about {name}:", f"  {status}", f"  {rating}")

    def _ratings(self, member: Member, _: str) -> None:
        member.send(" rank name                  rating  experience")
        ranked = sorted(self._lobby.accounts.by_name.values(), key=lambda account: -account.rating)
        for rank, account in enumerate(ranked, 1):
            if rank <= _RATINGS_LISTED or account is member.account:
                member.send(f" {rank:<4} {account.name:<20} {account.rating:7.2f}  {account.experience}")

    def _show(self, member: Member, text: str) -> None:
        match text.split():
            case ["saved"]:
                self._show_saved(member)
            case ["savedcount", *names] if len(names) <= 1:
                name = names[0] if names else member.name
                if name not in self._lobby.accounts.by_name:
                    raise RefusedError(f"Error: can't find player {name}")
                count = len(self._matches.saved_of(name))
                member.send(f"{name} has {count or 'no'} saved game{'s' * (count != 1)}.")
            case _:
                raise RefusedError("You can show 'saved' or 'savedcount'.")

    def _show_saved(self, member: Member) -> None:
        matches = self._matches.saved_of(member.name)
        member.send("  opponent          matchlength   score (your points first)" if matches else "no saved games.")
        for saved in matches:
            seat = saved.names.index(member.name)
            name = saved.names[1 - seat]
            online = self._lobby.members.get(name)
            mark = "  " if not online else " *" if online is member.opponent else "**"
            score = f"{saved.score[seat]:2} - {saved.score[1 - seat]:2}"
            member.send(f"{mark}{name:<18} {saved.length or 'unlimited':<16}{score}")

    async def _password(self, member: Member, text: str) -> None:
        words = text.split()
        if len(words) != 3 or words[1] != words[2]:
            raise RefusedError("usage: password <old password> <new password> <new password>")
        if not await has_password(member.account, words[0]):
            raise RefusedError("Sorry. Old password not correct. Password not changed.")
        try:
            await self._lobby.accounts.set_password(member.account, words[1])
        except InputError as error:
            raise RefusedError(f"Sorry, {error}.") from None
        member.send("Password changed.")


def _first_word(text: str) -> tuple[str, str]:
    word, _, rest = text.partition(" ")
    return word, rest.strip()


def _bye(member: Member, _: str) -> None:
    if member.opponent:
        member.send(f"Your game with {member.opponent.name} was saved.")
    member.send("           Goodbye.")
    raise LoggedOutError


def _set(member: Member, text: str) -> None:
    match text.lower().split():
        case []:
            style = f"boardstyle: {2 if member.draws_board else 3}"
            member.send("Settings of variables:", style, "redoubles:  none", "timezone:   UTC")
        case ["boardstyle", "1" | "2" | "3" as style]:
            member.draws_board = style != "3"
            member.send(f"Value of 'boardstyle' set to {style}.")
        case ["redoubles", "none" | "0"]:
            member.send("Value of 'redoubles' set to 'none'.")
        case ["linelength" | "pagelength" as name, value] if value.isdigit():
            # these settings do nothing for client programs, on FIBS too
            member.send(f"Value of '{name}' set to {value}.")
        case _:
            raise RefusedError("This club has only boardstyles 1 to 3, no redoubles and UTC.")


def _deliver(speaker: Member, listener: Member, words: str) -> None:
    speaker.send(f"16 {listener.name} {words}")
    listener.connection.notify(f"12 {speaker.name} {words}")


def _say(member: Member, words: str) -> None:
    if not member.opponent:
        raise RefusedError("You're not playing.")
    _deliver(member, member.opponent, words)


def _kibitz(member: Member, words: str) -> None:
    if not member.opponent:
        raise RefusedError("You're not watching or playing.")
    member.opponent.connection.notify(f"15 {member.name} {words}")
    member.send(f"19 {words}", "** 1 user heard you.")
