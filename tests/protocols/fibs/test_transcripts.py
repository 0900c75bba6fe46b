"""The captures of real servers, replayed in pieces."""

import json
import random
import re

import pytest

from engine.rules.fibs_board import read_board
from engine.rules.steps import after_play
from protocols import actions, events
from protocols.fibs.messages import leading_message
from tests.protocols.fibs.support import GOOD_SETTINGS, FibsBench
from tests.protocols.support import Player, record_of_events, shared_text

# The line after which the client had to act, and the command that it must then have sent.
CUES = [
    (r"Please move \d", "move"),
    (r"It's your turn\. Please roll", "roll"),
    (r"bob (doubles|wants to resign)", "accept"),
    (r"Type 'join' if", "join"),
]


class Replay:
    """Answers as a bot would, though the capture goes on with what its own client did."""

    def __init__(self, number, largest_piece):
        self.events, self.answers, self.cues = [], [], []
        self._random, self._largest_piece = random.Random(number), largest_piece
        self._bench = self._state = self._board = None
        text = shared_text(f"fibs-transcript-{number}.txt")
        for connection in text.split("\n# connection\n")[-(text.count("\n# connection\n") or 1) :]:
            self._replay("".join(json.loads(line[2:]) for line in connection.splitlines() if line.startswith("S ")))

    def _replay(self, stream):
        self._bench = bench = FibsBench(self._state, command_gap_seconds=0)
        if "2 alice " not in stream:
            bench.hear(GOOD_SETTINGS)
        is_opening, answered = False, 0
        for line in stream.splitlines(keepends=True):
            self._feed(line.encode("latin-1"))
            if line.startswith("board:"):
                self._board = read_board(leading_message(line).text)
            cue = next((command for pattern, command in CUES if re.match(pattern, line)), None)
            if line.startswith("It's your turn to move"):
                is_opening = True
            elif is_opening and line.startswith("board:"):
                cue, is_opening = "move", False
            elif cue == "move" and self._board.position.pips == (167, 167):
                cue = None  # TigerGammon prompts for the opening move as well
            self.cues += [cue] if cue else []
            for request in bench.requests[answered:]:
                answered += 1
                self._answer(request)
            self._collect()
        self._state = next((event.state for event in reversed(bench.of(events.StateChanged))), self._state)
        self.events += bench.events

    def _feed(self, data):
        while data:
            size = self._random.randint(1, self._largest_piece)
            self._bench.receive(data[:size])
            data = data[size:]

    def _answer(self, request):
        fixed = {events.RollWanted: actions.Roll(), events.TakeWanted: actions.Take()}
        fixed[events.ResignationOffered] = actions.AnswerResignation(accept=True)
        self._bench.act(fixed.get(type(request)) or Player(0).answer(request))

    def _collect(self):
        self._bench.wait(0)
        for command in self._bench.take_sent():
            word, *pairs = command.split()
            if word == "move":
                points = [pair.replace("bar", "25").replace("off", "0").split("-") for pair in pairs]
                after_play(self._board.position, self._board.player_dice, [(int(a), int(b)) for a, b in points])
            if word in ("move", "roll", "accept", "join"):
                self.answers.append(word)

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]


@pytest.mark.parametrize("number", [1, 2, 4, 5, 6, 7, 8, 9])
def test_a_legal_answer_goes_wherever_the_captured_client_had_to_act_and_nowhere_else(number):
    replay = Replay(number, largest_piece=9)
    assert replay.answers == replay.cues != []
    assert replay.events == Replay(number, largest_piece=10_000).events


def test_the_login_is_complete_before_the_who_list_ends():
    replay = Replay(3, largest_piece=5)
    assert replay.events[0] == events.LoggedIn("alice", 1808.84)
    assert len(replay.of(events.PlayerSeen)) > 50


def test_the_fibs_match_is_told_turn_by_turn():
    replay = Replay(1, largest_piece=30)
    record = record_of_events(replay.events)
    rolls = len(re.findall(r"rolls? \d and \d", shared_text("fibs-transcript-1.txt")))
    assert len(replay.of(events.Moved)) == rolls  # the opening roll is worded otherwise; bob resigned on his last
    assert record[-2:] == [("end", True, 2, "resigned"), ("match", True, (2, 0))]
    assert replay.of(events.RatingSeen)[-1].rating == 1810.17


def test_the_tigergammon_match_has_its_crawford_game_and_its_results():
    replay = Replay(2, largest_piece=30)
    assert {(game.my_score, game.their_score) for game in replay.of(events.GameStarted) if game.is_crawford} == {(6, 2)}
    assert [(game.we_won, game.points, game.how) for game in replay.of(events.GameEnded)] == [
        (True, 2, "resigned"),
        (True, 2, "played"),
        (True, 1, "passed"),
        (False, 2, "played"),
        (True, 1, "passed"),
        (False, 1, "played"),
        (False, 4, "played"),
    ]
    assert [match.resumed for match in replay.of(events.MatchStarted)] == [False, True, True, True]
    assert replay.events[-1] == events.MatchEnded(False, 6, 7)
