"""The lines that FIBS and its clones send, and how to tell them apart."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import lru_cache

SHARED_STATUSES = 1024
"""How many parsed status lines are cached. A server sends each to every connection, and the process parses it once."""


class Kind(Enum):
    LOGIN_PROMPT = auto()
    LOGIN_FAILED = auto()
    OWN_SETTINGS = auto()
    MOTD_BEGIN = auto()
    MOTD_END = auto()
    WHO = auto()
    WHO_END = auto()
    LOGS_IN = auto()
    LOGS_OUT = auto()
    TELL = auto()
    SHOUT = auto()
    KIBITZ = auto()
    ECHO = auto()
    CLOSING = auto()
    SHUTDOWN = auto()
    AWAY = auto()

    VALUE_SET = auto()
    TOGGLED = auto()
    TOGGLE_ROW = auto()

    INVITATION = auto()
    SAVED_WARNING = auto()
    INVITE_SENT = auto()
    INVITE_FAILED = auto()
    ALREADY_PLAYING = auto()
    NO_SUCH_SAVED = auto()
    SAVED_LIST = auto()
    SAVED_ROW = auto()
    SAVED_COUNT = auto()

    MATCH_STARTS = auto()
    MATCH_RESUMES = auto()
    GAME_STARTS = auto()
    OPENING_ROLL = auto()
    WE_OPEN = auto()
    BOARD = auto()
    ROLL_PROMPT = auto()
    ROLL = auto()
    MOVE_PROMPT = auto()
    MOVES = auto()
    CANNOT_MOVE = auto()
    WE_DOUBLE = auto()
    THEY_DOUBLE = auto()
    BEAVER = auto()
    TAKE = auto()
    WE_RESIGN = auto()
    THEY_RESIGN = auto()
    RESIGNATION_REJECTED = auto()
    WON_BY_PLAY = auto()
    WON_BY_PASS = auto()
    WON_BY_RESIGNATION = auto()
    SCORE = auto()
    JOIN_PROMPT = auto()
    JOIN_NOTED = auto()
    MATCH_WON = auto()
    INTERRUPTED = auto()
    NOT_PLAYING = auto()
    NO_GAME = auto()
    """The line "You are not playing", which BaldLies sends outside a match, and also between the games of one."""
    CLOCK = auto()
    FLAG_FALL = auto()

    NOTHING_TO_ANSWER = auto()
    CRAWFORD_FORBIDS = auto()
    UNKNOWN_COMMAND = auto()
    ERROR = auto()

    INFORMATION = auto()
    """A line that is known, and of no consequence."""
    FILLER = auto()
    """A closing sentence that adds nothing to the one before it."""
    DAMAGED = auto()
    """A line that is too long, or a board in pieces, so that we may have missed something."""
    UNKNOWN = auto()


@dataclass(frozen=True, slots=True)
class Message:
    kind: Kind
    text: str
    fields: Mapping[str, str | None] = field(default_factory=dict)

    def __getitem__(self, name: str) -> str:
        """Returns a field, or an empty string if this form of the message does not have it."""
        return self.fields.get(name) or ""


_ON_AND_OFF = {
    "autoboard": ("The board {} be refreshed after every move", "will", "won't"),
    "moreboards": ("{} send rawboards after rolling", "Will", "Won't"),
    "ready": ("You're now {} someone", "ready to invite or join", "refusing to play with"),
    "double": ("You {} be asked if you want to double", "will", "won't"),
    "crawford": ("You {} the Crawford rule", "insist on playing with", "would like to play without using"),
    "notify": ("{} be notified when new users log in", "You'll", "You won't"),
    "automove": ("Forced moves {} be done automatically", "will", "won't"),
    "greedy": ("{} use automatic greedy bearoffs", "Will", "Won't"),
    "autodouble": ("You {} that doublets during opening double the cube", "agree", "don't agree"),
    "moves": ("You {} a list of moves after this game", "want", "won't see"),
    "ratings": ("{} see how the rating changes are calculated", "You'll", "You won't"),
    "report": ("You {} be informed about starting and ending matches", "will", "won't"),
    "bell": ("Your terminal {} ring the bell if someone talks to you or invites you", "will", "won't"),
}
TOGGLE_REPLIES = {
    sentence.format(words): (name, value)
    for name, (sentence, on, off) in _ON_AND_OFF.items()
    for words, value in ((on, True), (off, False))
}
"""Maps each reply to a `toggle` command to the toggle's name and its new value."""

# No name begins with a digit, so nothing that is anchored on one can match a numbered line, and all chat is numbered.
NAME = r"[A-Za-z_<>][A-Za-z0-9_<>-]*"
_NAME = rf"(?P<name>{NAME})"
_NUMBER = r"\d{1,9}"
_RATING = r"(?P<rating>-?\d{1,9}(?:\.\d+)?)"
_POINTS = rf"(?P<points>{_NUMBER}) points?"
_LENGTH = rf"(?:a (?P<length>{_NUMBER}) point|an unlimited) match"
_STEPS = r"(?P<steps>(?: +(?:bar|b|\d\d?)-(?:off|home|o|h|\d\d?)){1,4})"
_MATCH_WON = rf"{_NAME} wins? the {_NUMBER} point match +(?P<winner>{_NUMBER}) ?- ?(?P<loser>{_NUMBER})"
_ANSWERS = r"Type 'accept'(?: or 'reject'|, 'reject' or 'redouble')"


def _flags(names: str) -> str:
    return "".join(rf" (?P<{name}>\S+)" for name in names.split())


# These messages show where they end, so they count without a line end, and what follows one is read as a new line.
_SELF_ENDING = (
    (Kind.BOARD, r"board:[^:\s]+:[^:\s]+(?::-?\d+){49}:\d"),
    (Kind.ROLL, rf"{_NAME} rolls? (?P<first>[1-6]) and (?P<second>[1-6])"),
    (Kind.MOVES, rf"{_NAME} moves{_STEPS} *\."),
    (Kind.MOVE_PROMPT, r"Please move (?P<count>[1-4]) pieces?\."),
    (Kind.ROLL_PROMPT, r"It's your turn(?:\. +Please| to) roll or double"),
    (Kind.CANNOT_MOVE, rf"{_NAME} can't move\."),
    (Kind.WE_OPEN, r"It's your turn to move"),
    (Kind.GAME_STARTS, rf"Starting a new game with {_NAME}\."),
    (Kind.WE_DOUBLE, r"You double\."),
    (Kind.THEY_DOUBLE, rf"{_NAME} doubles\."),
    (Kind.BEAVER, rf"{_NAME} redoubles to {_NUMBER}\."),
    (Kind.TAKE, rf"{_NAME} accepts? the (?:re)?double\. +The cube shows (?P<cube>{_NUMBER})\."),
    (Kind.WE_RESIGN, rf"You want to resign\. +{_NAME} will win {_POINTS}\."),
    (Kind.THEY_RESIGN, rf"{_NAME} wants to resign\. +You will win {_POINTS}\."),
    (Kind.RESIGNATION_REJECTED, rf"{_NAME} rejects?\. +The game continues\."),
    (Kind.WON_BY_PLAY, rf"{_NAME} wins? the game and gets? {_POINTS}\."),
    (Kind.WON_BY_PASS, rf"{NAME} gives? up\. +{_NAME} wins? {_POINTS}\."),
    (Kind.WON_BY_RESIGNATION, rf"{_NAME} accepts? and wins? {_POINTS}\."),
    (Kind.JOIN_PROMPT, r"Type 'join' if you want to play the next game, type 'leave' if you don't"),
    (Kind.JOIN_NOTED, rf"\*\* Please wait for {_NAME} to join too"),
    (Kind.MATCH_WON, rf"{_MATCH_WON} *\."),
    (Kind.MATCH_STARTS, rf"(?:\*\* )?Player {_NAME} has joined you for {_LENGTH}"),
    (Kind.MATCH_RESUMES, rf"(?:\*\* )?You are now playing with {_NAME}\. +Your running match was loaded"),
    (Kind.MATCH_RESUMES, rf"(?:\*\* )?(?:Player )?{_NAME} has joined you\. +Your running match was loaded"),
    (Kind.INVITATION, rf"{_NAME} wants to (?:play {_LENGTH}|(?P<resume>resume) a saved match) with you"),
    (Kind.SAVED_WARNING, r"(?:\*\* )?WARNING: Don't accept if you want to continue the saved [a-z0-9 ]+ match!"),
    (
        Kind.INTERRUPTED,
        rf"(?:\*\* You terminated the game|\*\* Player {NAME} (?:has left|terminated) the game"
        rf"|{NAME} (?:logs out|drops connection)|Connection with {NAME} timed out"
        rf"|(?:Network error with|Closed old connection with user) {NAME})\. +The game was saved",
    ),
    (Kind.INTERRUPTED, rf"Your game with {NAME} was saved"),
    (Kind.TOGGLED, rf"\*\* (?P<reply>{'|'.join(map(re.escape, TOGGLE_REPLIES))})"),
    (Kind.LOGIN_PROMPT, r"login: "),
    (Kind.LOGIN_FAILED, r"\*\* (?:User not known or wrong password|[Aa]ccess denied)"),
    (Kind.OPENING_ROLL, rf"You rolled (?P<first>[1-6]), {_NAME} rolled (?P<second>[1-6])"),
    (Kind.INFORMATION, rf"{NAME} makes the first move"),
    (Kind.INFORMATION, rf"Type 'join {NAME}' to accept|The only possible move is{_STEPS} *\."),
    (Kind.FILLER, rf"Congratulations!|Sorry\.|{_ANSWERS}"),
    (Kind.FILLER, rf"Please wait for {NAME} to accept(?: or reject|, reject or redouble)"),
)

# These messages must fill their whole line.
_WHOLE = (
    (
        Kind.WHO,
        rf"5 {_NAME} (?P<opponent>\S+) \S+ (?P<ready>[01]) (?P<away>[01]) {_RATING} (?P<experience>{_NUMBER})(?: .*)?",
    ),
    (Kind.WHO_END, r"6"),
    (Kind.LOGS_IN, rf"7 {_NAME}(?: .*)?"),
    (Kind.LOGS_OUT, rf"8 {_NAME}(?: .*)?"),
    (Kind.TELL, rf"9 {_NAME} \d+ ?(?P<text>.*)"),
    (Kind.TELL, rf"12 {_NAME}(?: (?P<text>.*))?"),
    (Kind.SHOUT, rf"13 {_NAME}(?: (?P<text>.*))?"),
    (Kind.KIBITZ, rf"15 {_NAME}(?: (?P<text>.*))?"),
    (Kind.ECHO, r"1[6-9](?: .*)?"),
    (
        Kind.OWN_SETTINGS,
        rf"2 {_NAME}{_flags('allowpip autoboard autodouble automove away bell crawford double experience greedy')}"
        rf"{_flags('moreboards moves notify')} {_RATING}{_flags('ratings ready redoubles report')}(?: .*)?",
    ),
    (Kind.MOTD_BEGIN, r"3"),
    (Kind.MOTD_END, r"4"),
    (Kind.INFORMATION, r"(?:1|10|11|14|20) .*"),
    (Kind.DAMAGED, r"board:.*"),
    (Kind.CLOCK, r"clock:(?P<pairs>(?: \w+=\S+)+)"),
    (Kind.FLAG_FALL, rf"clock: {_NAME} ran out of time\."),
    (Kind.MOVES, rf"{_NAME} moves{_STEPS}"),
    (Kind.MATCH_WON, _MATCH_WON),
    (
        Kind.SCORE,
        rf"score in (?:{_NUMBER} point|unlimited) match: (?P<left>{NAME})-(?P<left_points>{_NUMBER})"
        rf" (?P<right>{NAME})-(?P<right_points>{_NUMBER})",
    ),
    (Kind.MATCH_STARTS, rf"(?:\*\* )?You are now playing {_LENGTH} with {_NAME}\.?"),
    (Kind.LOGIN_PROMPT, r"login:"),
    (Kind.CLOSING, r"Connection timed out\.|\*\* You are disconnected\."),
    (Kind.SHUTDOWN, r"\*\*\* ATTENTION ! .*"),
    (Kind.AWAY, r"You're away\. .*"),
    (Kind.VALUE_SET, r"Value of '\w+' set to .*"),
    (Kind.TOGGLE_ROW, r"(?P<name>[a-z]+) +(?P<value>YES|NO)"),
    (Kind.SAVED_LIST, r"(?P<empty>no saved games\.)| *opponent +matchlength +score.*"),
    (
        Kind.SAVED_ROW,
        rf"(?P<prefix>\*\*| \*|  ){_NAME} +(?:(?P<length>{_NUMBER})|unlimited)"
        rf" +(?P<mine>{_NUMBER}) *- *(?P<theirs>{_NUMBER})",
    ),
    (Kind.SAVED_COUNT, rf"{_NAME} has (?:(?P<count>{_NUMBER})|no) saved games?\."),
    (Kind.INVITE_SENT, rf"\*\* You invited {_NAME} to .*"),
    (Kind.NO_SUCH_SAVED, r"\*\* (?:There's no saved match with|ERROR: Saved match is corrupt).*"),
    (
        Kind.INVITE_FAILED,
        rf"\*\* (?:Error: )?(?:{NAME} (?:is refusing games|is already playing|didn't invite you)|Join who"
        r"|You can't invite yourself|You're not experienced enough).*",
    ),
    (Kind.ALREADY_PLAYING, r"\*\* (?:Error: )?(?:You are already playing|You can't play two games).*"),
    (Kind.NO_GAME, r"(?:\*\* )?You are not playing\.?"),
    (Kind.NOT_PLAYING, r"\*\* (?:You're not playing|Error: No one to leave).*"),
    # Some refusals say what the server is waiting for, which after a resume may be news.
    (Kind.THEY_DOUBLE, rf"\*\* {_NAME} has doubled you.*"),
    (Kind.THEY_RESIGN, rf"\*\* {_NAME} wanted to resign.*"),
    (Kind.WE_DOUBLE, rf"\*\* {_NAME} hasn't responded to your double.*"),
    (Kind.WE_RESIGN, rf"\*\* {_NAME} hasn't accepted or rejected your resign.*"),
    (Kind.NOTHING_TO_ANSWER, rf"\*\* {_NAME} didn't double or resign.*"),
    (Kind.CRAWFORD_FORBIDS, r"\*\* The Crawford rule doesn.*"),
    (Kind.UNKNOWN_COMMAND, r"\*\* Unknown command.*"),
    (Kind.INFORMATION, r"\*\* (?P<name_in_use>Warning: You are already logged in).*"),
    (Kind.INFORMATION, r"\*\* (?:\d+ users?|Nobody) heard you.*|tourney: .*"),
    (Kind.ERROR, r"\*\* .*"),
    (
        Kind.INFORMATION,
        r"(?:turn:|match length:?|unlimited matchlength|points for|[Ss]core i[ns]|Bearing off:|Welcome back"
        r"|The number on the doubling cube|The current settings are|rating calculation|change for"
        rf"|{NAME} (?:is away:|(?:is|starts|stops) watching|waves|wins a |has left the game with"
        rf"|and {NAME} (?:start|are resuming))| *Goodbye).*",
    ),
)

_SELF_ENDING_PATTERNS = [(kind, re.compile(pattern, re.ASCII)) for kind, pattern in _SELF_ENDING]
_WHOLE_PATTERNS = [(kind, re.compile(pattern, re.ASCII)) for kind, pattern in _WHOLE]


def leading_message(text: str) -> Message | None:
    """The message that the text begins with, if it is of a kind that shows where it ends."""
    if not text or text[0].isdigit():
        return None
    for kind, pattern in _SELF_ENDING_PATTERNS:
        if found := pattern.match(text):
            return Message(kind, found[0], found.groupdict())
    return None


def whole_message(line: str) -> Message:
    """Classifies a complete line that has no leading message."""
    return _status_message(line) if line == "6" or line.startswith("5 ") else _whole_message(line)


@lru_cache(maxsize=SHARED_STATUSES)
def _status_message(line: str) -> Message:
    return _whole_message(line)


def _whole_message(line: str) -> Message:
    for kind, pattern in _WHOLE_PATTERNS:
        if found := pattern.fullmatch(line):
            return Message(kind, line, found.groupdict())
    return Message(Kind.UNKNOWN, line)
