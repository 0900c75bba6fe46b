"""A state machine on a clock of our own, a trivial player, and a check of the events against a referee's log."""

import random
from pathlib import Path

import pytest

from engine.rules import match_log
from engine.rules.plays import legal_plays
from engine.rules.position import OPENING
from engine.rules.steps import after_play
from protocols import actions, events


def shared_text(name):
    path = Path(__file__).parents[3] / "shared" / "protocols" / name
    if not path.exists():
        pytest.skip(f"../shared/protocols/{name} is absent")
    return path.read_text()


class Bench:
    """Keeps all that a machine says and sends. Time passes only in `wait`."""

    def __init__(self, machine):
        self.machine = machine
        self.now = 0.0
        self.events = []
        self.sent = []
        self._poll()

    def receive(self, data):
        self.machine.receive(data, self.now)
        self._poll()

    def act(self, action):
        self.machine.act(action, self.now)
        self._poll()

    def wait(self, seconds):
        until = self.now + seconds
        for _ in range(10_000):
            if self.machine.failure or self.machine.wake_at > until:
                self.now = until
                return
            self.now = max(self.now, self.machine.wake_at)
            self._poll()
        raise AssertionError("the machine asks to be woken again and again")

    def take_sent(self):
        sent, self.sent = self.sent, []
        return sent

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def requests(self):
        return self.of(events.Request)

    def _poll(self):
        for command in self.machine.poll(self.now):
            if isinstance(command, bytes):
                assert command.endswith(b"\r\n")
                command = command[:-2].decode("ascii")
            assert command.isprintable()
            self.sent.append(command)
        self.events += self.machine.take_events()


class Player:
    """Plays any legal move, and now and then doubles, passes or resigns."""

    def __init__(self, seed, resigns=0.0):
        self._random = random.Random(seed)
        self._resigns = resigns

    def answer(self, request):
        chance, situation = self._random.random(), request.situation
        match request:
            case events.RollWanted():
                return actions.Double() if chance < 0.05 else actions.Roll()
            case events.TakeWanted():
                return actions.Take() if chance < 0.6 else actions.Pass()
            case events.ResignationOffered():
                return actions.AnswerResignation(accept=chance < 0.5)
        if chance < self._resigns:
            return actions.Resign(situation.position.loss_multiple)
        # Running for home keeps the games short.
        plays = legal_plays(situation.position, situation.dice)
        choices = self._random.sample(plays, min(len(plays), 4))
        return actions.Move(max(choices, key=lambda play: sum(source for source, _ in play.steps)))


async def until(link, is_awaited):
    async for event in link:
        if is_awaited(event):
            return event
    raise AssertionError("a link ends only by raising")


async def play(link, player, matches=1, seen=None):
    """Accept every invitation and answer every request, until so many matches have ended. Returns the events."""
    seen = [] if seen is None else seen
    async for event in link:
        seen.append(event)
        if isinstance(event, events.Request):
            link.send(player.answer(event))
        elif isinstance(event, events.Invited):
            link.send(actions.Accept(event.opponent))
        elif isinstance(event, events.MatchEnded) and not (matches := matches - 1):
            break
    return seen


def record_of_events(seen):
    """What a match file needs. Checks that each turn is legal and follows from the one before."""
    record, position = [], None
    for event in seen:
        match event:
            case events.GameStarted(mine, theirs, is_crawford):
                position = OPENING
                record.append(("game", (mine, theirs), is_crawford))
            case events.Moved(by_us, before, dice, steps):
                assert before.position == (position if by_us else position.flipped())
                result = after_play(before.position, dice, steps)
                position = result if by_us else result.flipped()
                record.append(("move", by_us, sorted(dice), result))
            case events.Doubled(by_us):
                record.append(("double", by_us))
            case events.DoubleAnswered(by_us, took):
                record.append(("take" if took else "pass", by_us))
            case events.GameEnded(we_won, points, how):
                record.append(("end", we_won, points, how))
            case events.MatchEnded(we_won, mine, theirs):
                record.append(("match", we_won, (mine, theirs)))
    return record


def record_of_log(log, seat):
    """The same from a referee's log, for whoever sat in the seat."""
    record, position, order = [], None, -1 if seat else 1
    for entry in log:
        match entry:
            case match_log.GameStarted(score, is_crawford):
                position = OPENING
                record.append(("game", score[::order], is_crawford))
            case match_log.Moved(mover, dice, steps):
                result = after_play(position, dice, steps)
                position = result.flipped()
                record.append(("move", mover == seat, sorted(dice), result))
            case match_log.Doubled(doubler):
                record.append(("double", doubler == seat))
            case match_log.Took(taker):
                record.append(("take", taker == seat))
            case match_log.GameEnded(winner, points, ending):
                if ending == "passed":
                    record.append(("pass", winner != seat))
                record.append(("end", winner == seat, points, "played" if ending == "borne off" else ending))
            case match_log.MatchEnded(winner, score):
                record.append(("match", winner == seat, score[::order]))
    return record
