"""A logged-in client and the lines to feed it. We are alice and the opponent is bob."""

from engine.rules.fibs_board import Colour, FibsBoard, WhoseTurn, write_board
from engine.rules.plays import after_steps
from engine.rules.position import OPENING, Play
from protocols.actions import Move
from protocols.fibs.client import Client
from protocols.fibs.link import connect
from protocols.fibs.options import Options
from tests.protocols.support import Bench

GOOD_SETTINGS = "2 alice 1 1 0 0 0 0 1 1 50 0 1 0 1 1500.00 0 1 0 0 0 UTC"
STARTS = "** You are now playing a 5 point match with bob"
RESUMES = "You are now playing with bob. Your running match was loaded."
PROMPT = "It's your turn. Please roll or double"
JOIN_PROMPT = "Type 'join' if you want to play the next game, type 'leave' if you don't."
HASTY = Options(command_gap_seconds=0.05, watchdog_seconds=0.4)


def link_to(club, name, options=HASTY, password="sesame"):
    return connect("127.0.0.1", club.port, name, password, options)


class FibsBench(Bench):
    def __init__(self, saved_state=None, **options):
        super().__init__(Client("alice", "sesame", Options(**options), saved_state, now=0.0))

    def hear(self, *lines):
        self.receive("".join(f"{line}\r\n" for line in lines).encode("latin-1"))

    def move(self, *steps):
        position = self.requests[-1].situation.position
        self.act(Move(Play(steps, after_steps(position, steps))))


def logged_in(*saved_rows, **options):
    bench = FibsBench(**options)
    bench.receive(b"login: ")
    bench.hear("1 alice 1280267383 host.example.net", GOOD_SETTINGS, "3", "4", "6")
    bench.hear("Value of 'boardstyle' set to 3.")
    bench.hear(
        "  opponent    matchlength   score (your points first)" if saved_rows else "no saved games.", *saved_rows
    )
    assert bench.take_sent()[1:] == ["set boardstyle 3", "show saved"]
    return bench


def board(turn="us", dice=None, position=OPENING, length=5, score=(0, 0), colour=Colour.O, **rest):
    on_turn = {"us": WhoseTurn.PLAYER, "them": WhoseTurn.OPPONENT, None: WhoseTurn.NOBODY}[turn]
    ours, theirs = (dice, None) if turn == "us" else (None, dice)
    rest = {"cube": 1, "may_double": (True, True), "was_doubled": False} | rest
    return write_board(
        FibsBoard(
            "You", "bob", length, score, position, on_turn, ours, theirs, colour=colour, direction=-colour, **rest
        )
    )


def playing(*lines, **options):
    bench = logged_in(**options)
    bench.hear(STARTS, *lines)
    return bench
