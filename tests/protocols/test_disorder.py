"""Whatever a server says, in whatever order, no state machine raises or spins, and every move asked for exists."""

import random

import pytest

from engine.rules.position import OPENING, Position
from protocols import actions, events
from protocols.bgammon.client import Client
from protocols.bgammon.options import Options
from tests.protocols.bgammon.server import PERSON_NAME, board_frame, frame, single_steps
from tests.protocols.fibs.support import JOIN_PROMPT, PROMPT, RESUMES, STARTS, board, logged_in
from tests.protocols.support import Bench, Player

POSITIONS = [
    OPENING,
    Position.of({5: 1}, {3: 2}),
    Position.of({}, {3: 2}),
    Position.of({3: 2}, {}),
    Position.of({25: 1}, dict.fromkeys(range(1, 7), 2)),
]
SCORES = [(0, 0), (0, 0), (0, 0), (4, 0), (2, 4), (5, 1)]
ACTIONS = [actions.Roll(), actions.Take(), actions.Resign(3), actions.Leave(), actions.Accept("bob"), actions.Say("hi")]
FIBS_LINES = [
    *(STARTS, RESUMES, PROMPT, JOIN_PROMPT, "Starting a new game with bob.", "It's your turn to move."),
    *("You rolled 3, bob rolled 1", "You roll 3 and 1.", "bob rolls 3 and 1.", "Please move 2 pieces."),
    *("bob moves 17-20 19-20 .", "bob moves 99-0", "bob can't move.", "You can't move.", "You double.", "bob doubles."),
    *("bob accepts the double. The cube shows 2.", "You accept the double. The cube shows 3.", "bob redoubles to 4."),
    *("bob wants to resign. You will win 0 points.", "You want to resign. bob will win 1 point."),
    *("You reject. The game continues.", "bob gives up. You win 1 point.", "You win the game and get 2 points."),
    *("bob wins the game and gets 1 point.", "You win the 5 point match 5-0 .", "bob logs out. The game was saved."),
    *("** You're not playing.", "** No.", "** Unknown command: 'x'", "** The Crawford rule doesn't allow it."),
    *("** bob didn't double or resign.", "bob wants to play a 5 point match with you.", "no saved games."),
]


def fibs_data(chance):
    if chance.random() < 0.6:
        return f"{chance.choice(FIBS_LINES)}\r\n".encode()
    line = board(
        chance.choice(["us", "us", "them", None]),
        chance.choice([None, (3, 1)]),
        chance.choice(POSITIONS),
        score=chance.choice(SCORES),
        cube=chance.choice([1, 1, 2]),
        may_double=(chance.random() < 0.8, chance.random() < 0.8),
        was_doubled=chance.random() < 0.1,
    )
    return line.encode()


def bgammon_data(chance):
    if chance.random() < 0.3:
        kind = chance.choice(["joined", "left", "win", "rolled", "failedmove", "failedcreate", "welcome"])
        return frame(kind, chance.choice(["BOT_alpha", PERSON_NAME]), PlayerName="BOT_alpha", Roll1=3)
    position = chance.choice(POSITIONS)
    offered = [] if position.is_over else [list(step) for step in single_steps(position, 3)]
    return board_frame(
        position,
        chance.choice(SCORES),
        chance.choice([PERSON_NAME] * 9 + [""]),
        chance.choice([(0, 0), (3, 1)]),
        Turn=chance.choice([0, 1, 1, 2]),
        Moves=chance.choice([None, None, [[8, 5]]]),
        Available=offered,
        Winner=chance.choice([0] * 9 + [1]),
        DoubleOffered=chance.random() < 0.1,
    )


def welcomed():
    bench = Bench(Client("alpha", None, Options(), now=0.0))
    bench.receive(frame("welcome", PlayerName="BOT_alpha"))
    return bench


@pytest.mark.parametrize(("start", "data"), [(logged_in, fibs_data), (welcomed, bgammon_data)])
def test_disorder_is_survived(start, data):
    asked = 0
    for seed in range(300):
        chance, bench, player = random.Random(seed), start(), Player(seed)
        for _ in range(60):
            bench.receive(data(chance))
            bench.wait(chance.choice([0, 0, 0, 1, 9]))
            requests, bench.events = bench.requests, []
            if requests and chance.random() < 0.9:
                asked += isinstance(requests[-1], events.MoveWanted)
                bench.act(player.answer(requests[-1]))
            elif chance.random() < 0.1:
                bench.act(chance.choice(ACTIONS))
    assert asked > 50
