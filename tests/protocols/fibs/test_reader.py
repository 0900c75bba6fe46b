import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocols.fibs.messages import Kind
from protocols.fibs.reader import Reader
from tests.engine.rules.support import quick
from tests.protocols.fibs.support import JOIN_PROMPT, PROMPT, board
from tests.protocols.support import shared_text

# How each meaning in fibs-lines.jsonl begins. The first that fits counts.
MEANINGS = {
    "board run together": "BOARD WHO",
    "board": "BOARD",
    "login prompt": "LOGIN_PROMPT",
    "login failed": "LOGIN_FAILED",
    "own settings": "OWN_SETTINGS",
    "message of the day begins": "MOTD_BEGIN",
    "message of the day ends": "MOTD_END",
    "message of the day text|whois|saved games": "UNKNOWN",
    "setting changed": "VALUE_SET",
    "unknown command": "UNKNOWN_COMMAND",
    "who info": "WHO",
    "end of who": "WHO_END",
    "login notice": "LOGS_IN",
    "logout notice": "LOGS_OUT",
    "invite sent": "INVITE_SENT",
    "invite failed|join failed|resume failed": "INVITE_FAILED or ALREADY_PLAYING or NO_SUCH_SAVED",
    "match starts|unlimited match starts": "MATCH_STARTS",
    "match resumed": "MATCH_RESUMES",
    "game starts": "GAME_STARTS",
    "opening roll|tied opening": "OPENING_ROLL",
    "we open": "WE_OPEN",
    "our kibitz|our tell|our shout|our whisper": "ECHO",
    "opponent's move|opponent enters|opponent bears": "MOVES",
    "our roll|opponent's roll": "ROLL",
    "we must move": "MOVE_PROMPT",
    "we must roll": "ROLL_PROMPT",
    "opponent has no move|we have no move": "CANNOT_MOVE",
    "resignation offered|error: answer the resignation": "THEY_RESIGN",
    "our resignation is pending|error: our resignation": "WE_RESIGN",
    "we refused|our resignation was": "RESIGNATION_REJECTED",
    "game won by resignation|game lost by resignation": "WON_BY_RESIGNATION",
    "game won, run together": "WON_BY_PLAY INFORMATION",
    "game won|game lost": "WON_BY_PLAY",
    "opponent passes|we pass": "WON_BY_PASS",
    "match won|match lost": "MATCH_WON",
    "stored message|tell to us|tourney|registered|player count|round |finished t|open t|confirm|dropped|subscr": "TELL",
    "shout": "SHOUT",
    "kibitz receipt": "INFORMATION",
    "kibitz": "KIBITZ",
    "invitation": "INVITATION",
    "joining would": "SAVED_WARNING",
    "our double is": "WE_DOUBLE",
    "we are doubled|error: answer the double": "THEY_DOUBLE",
    "take (cube 2)": "TAKE SHOUT",
    "opponent takes|we take": "TAKE",
    "opponent beavers": "BEAVER",
    "we beaver": "UNKNOWN",  # we never do
    "second line after": "",
    "send join": "JOIN_PROMPT",
    "our join": "JOIN_NOTED",
    "we left|we logged out|opponent left|opponent logged|opponent dropped|opponent timed": "INTERRUPTED",
    "we were idle|server closes": "CLOSING",
    "error: no match": "NOT_PLAYING",
    "error: nothing to": "NOTHING_TO_ANSWER",
    "error": "ERROR",
    "toggle list entry": "TOGGLE_ROW",
    "ready o|autoboard|moreboards|automove|double on|crawford on|greedy off|notify on": "TOGGLED",
    "saved list": "SAVED_LIST",
    "saved match": "SAVED_ROW",
    "saved count": "SAVED_COUNT",
    "we are marked away": "AWAY",
    "": "INFORMATION or SCORE",
}


def read(*chunks, limit=8192):
    reader = Reader(limit)
    return [message for chunk in chunks for message in reader.feed(chunk)]


def kinds(*chunks, **limit):
    return [message.kind for message in read(*chunks, **limit)]


def bytewise(data):
    return [bytes([byte]) for byte in data]


def shared_lines():
    return [json.loads(line) for name in ("lines", "boards") for line in shared_text(f"fibs-{name}.jsonl").splitlines()]


def test_every_shared_line_has_the_meaning_given():
    for record in shared_lines():
        expected = next(kind for start, kind in MEANINGS.items() if record["meaning"].startswith((*start.split("|"),)))
        data = record["line"].encode() + b"\r\n"
        for chunks in ([data], bytewise(data)):
            messages = read(*chunks)
            assert " ".join(message.kind.name for message in messages) in expected.split(" or "), record["line"]
            if "parts" in record:
                assert [message.text for message in messages] == record["parts"]


@pytest.mark.parametrize("prefix", ["12 bob ", "13 bob ", "14 bob ", "15 bob ", "9 bob 1 ", "20 bob ", "bob is away: "])
@pytest.mark.parametrize("glue", ["", "\r", "x. "])
def test_chat_is_never_taken_for_a_game_line(prefix, glue):
    imitations = [board(), PROMPT, "bob doubles. Type 'accept' or 'reject'.", "You win the 5 point match 5-0 .", "3"]
    for imitation in imitations:
        data = f"{board()}{prefix}{glue}{imitation}\r\n".encode()
        first, second = kinds(*bytewise(data))
        assert first is Kind.BOARD
        assert second in (Kind.TELL, Kind.SHOUT, Kind.KIBITZ, Kind.INFORMATION)


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        (board(), Kind.BOARD),
        ("You roll 5 and 1.", Kind.ROLL),
        ("Please move 2 pieces.", Kind.MOVE_PROMPT),
        (PROMPT, Kind.ROLL_PROMPT),
        ("It's your turn to roll or double.", Kind.ROLL_PROMPT),
        ("bob moves 19-home 24-home . ", Kind.MOVES),
        ("You accept and win 2 points.", Kind.WON_BY_RESIGNATION),
        ("bob wins the game and gets 2 points. Sorry.", Kind.WON_BY_PLAY),
        ("bob doubles. Type 'accept' or 'reject'.", Kind.THEY_DOUBLE),
        (JOIN_PROMPT, Kind.JOIN_PROMPT),
    ],
)
def test_a_line_counts_without_its_end_and_so_does_what_is_fused_to_it(line, kind):
    assert kinds(line.encode()) == [kind]
    fused = f"{line}carol wants to play a 3 point match with you.12 carol hello\r\n".encode()
    assert kinds(fused) == kinds(*bytewise(fused)) == [kind, Kind.INVITATION, Kind.TELL]


def test_telnet_commands_and_bells_are_dropped_even_when_split():
    data = b"\xff\xfb\x01\x0712 bob h\xff\xfc\ni \xe9\r\n"
    assert [message["text"] for message in read(*bytewise(data)) + read(data)] == ["hi \xe9"] * 2


def test_the_message_of_the_day_is_not_parsed():
    assert kinds(f"3\r\n{board()}\r\nlogin: \r\n4\r\n6\r\n".encode()) == [Kind.MOTD_BEGIN, Kind.MOTD_END, Kind.WHO_END]


def test_the_rest_of_an_overlong_line_is_not_read_as_a_line():
    assert kinds(b"13 bob " + b"x" * 300, b"bob doubles.\r\n6\r\n", limit=200) == [Kind.DAMAGED, Kind.WHO_END]


@quick
@given(st.lists(st.binary(max_size=12) | st.sampled_from([b"\r\n", b"12 bob ", PROMPT.encode(), board().encode()])))
def test_any_bytes_read_the_same_however_they_are_split(pieces):
    assert read(*pieces) == read(b"".join(pieces))


def test_a_status_that_every_connection_is_sent_is_read_only_once():
    line = b"5 bob - - 1 0 1500.00 7 0 1 hidden Rollgammon -\r\n"
    ([first], [second]) = (Reader(8192).feed(line) for _ in range(2))
    assert (first is second, first.kind, first["experience"]) == (True, Kind.WHO, "7")
