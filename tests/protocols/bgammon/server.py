"""A stand-in for bgammon.org on a real WebSocket, with a person of its own who joins every match that is created."""

import asyncio
import json
import random
from contextlib import asynccontextmanager, suppress

from websockets.asyncio.server import serve
from websockets.exceptions import ConnectionClosed

from engine.rules.plays import after_steps
from engine.rules.position import OPENING
from engine.rules.referee import Phase, Referee, fair_dice

BOT, PERSON = 0, 1
PERSON_NAME = "Guest_beta"


def frame(kind, player="", **fields):
    return json.dumps({"Type": kind, "Player": player, **fields})


def board_frame(position=OPENING, score=(0, 0), opponent=PERSON_NAME, dice=(0, 0), **fields):
    mine, theirs = position.mine, position.theirs
    points = [mine[point] - theirs[25 - point] for point in range(1, 25)]
    defaults = {
        "Player1": {"Number": 1, "Name": "BOT_alpha", "Rating": 0, "Points": score[0]},
        "Player2": {"Number": 2, "Name": opponent, "Rating": 0, "Points": score[1]},
        "Board": [mine[0], *points, -theirs[0], mine[25], -theirs[25]],
        **{"Roll1": dice[0], "Roll2": dice[1], "Moves": None, "Available": None, "Points": 5, "DoubleValue": 1},
        **dict.fromkeys(("Variant", "Turn", "Winner", "Crawford", "DoublePlayer"), 0),
        **dict.fromkeys(("DoubleOffered", "Spectating"), False),
    }
    return frame("board", **defaults | fields)


def on_wire(seat, step):
    source, target = step
    if seat == BOT:
        return [26 if source == 25 else source, target]
    return [27 if source == 25 else 25 - source, 25 - target]


def single_steps(position, die):
    mine = position.mine
    rearmost = max(point for point in range(26) if mine[point])
    for source in [25] if mine[25] else range(rearmost, 0, -1):
        if mine[source] and source > die and position.theirs[25 - source + die] < 2:
            yield source, source - die
        elif mine[source] and rearmost <= 6 and (source == die or source == rearmost < die):
            yield source, 0


def whole_turns(position, dice):
    """Every order of steps that uses as many dice as can be used, or else the larger."""

    def walk(position, pips):
        ways = [
            [(pips[0], step), *rest]
            for step in (single_steps(position, pips[0]) if pips else ())
            for rest in walk(after_steps(position, [step]), pips[1:])
        ]
        return ways or [[]]

    ways = walk(position, dice * 2) if dice[0] == dice[1] else walk(position, dice) + walk(position, dice[::-1])
    best = max((len(way), sum(die for die, _ in way)) for way in ways)
    return [[step for _, step in way] for way in ways if (len(way), sum(die for die, _ in way)) == best]


class Table:
    """One match. Each method appends what the bot is to be sent."""

    def __init__(self, length, seed, send):
        self.referee = Referee(length, fair_dice(seed), pass_by_position=True)
        self.made = []
        self._random, self._send = random.Random(seed), send
        self._turns, self._is_opening = [], True

    def show(self, **fields):
        referee, turn = self.referee, self.referee.turn
        if referee.winner is not None:
            fields = {"position": referee.position(BOT), "Turn": turn + 1, "Winner": referee.winner + 1}
        elif not self._is_opening:
            position = after_steps(referee.position(turn), self.made)
            fields = {
                "position": position.flipped() if turn else position,
                "dice": referee.dice or (0, 0),
                "Turn": turn + 1,
                "Moves": [on_wire(turn, step) for step in self.made],
                "Available": [on_wire(turn, step) for step in self._available()],
                "DoubleValue": referee.cube,
                "DoublePlayer": {None: 0, BOT: 1, PERSON: 2}[referee.cube_owner],
                "DoubleOffered": referee.phase is Phase.DOUBLED,
            } | fields
        one_away = referee.length > 1 and referee.length - 1 in referee.score
        crawford = 2 if referee.had_crawford else int(one_away)
        self._send(board_frame(score=referee.score, Points=referee.length, Crawford=crawford, **fields))

    def obey(self, seat, command, step=None):
        """False if the real server would refuse it."""
        referee = self.referee
        match command, referee.phase if referee.actor == seat else None:
            case "roll", _ if self._is_opening:
                self._open()
            case "roll", Phase.ROLL:
                self._roll()
            case "double", Phase.ROLL if referee.may_double and referee.cube < 64:
                referee.double(seat)
            case "ok", Phase.DOUBLED:
                referee.accept(seat)
            case "resign", Phase.DOUBLED:
                self._win(referee.reject(seat), resigned="somebody")
            case "resign", Phase.ROLL | Phase.MOVE:
                referee.resign(seat, after_steps(referee.position(seat), self.made).loss_multiple)
                self._win(referee.accept(1 - seat), resigned="somebody")
            case "move", Phase.MOVE if step in self._available():
                self._step(seat, step)
            case "reset", Phase.MOVE:
                self.made = []
            case "ok", Phase.MOVE if not self._available():
                referee.move(seat, self.made)
                self.made = []
                if not referee.may_double or referee.cube == 64:
                    self._roll()
            case _:
                return False
        self.show()
        return True

    def let_person_play(self):
        """Badly, with take-backs and now and then a resignation."""
        while self.referee.actor == PERSON:
            chance, available = self._random.random(), self._available()
            if self.referee.phase is Phase.DOUBLED:
                self.obey(PERSON, "ok" if chance < 0.7 else "resign")
            elif self.referee.phase is Phase.ROLL:
                _ = (chance < 0.06 and self.obey(PERSON, "double")) or self.obey(PERSON, "roll")
            elif chance < 0.002:
                self.obey(PERSON, "resign")
            elif self.made and chance < 0.1:
                self.obey(PERSON, "reset")
            elif available:
                self.obey(PERSON, "move", self._random.choice(available[:3]))
            else:
                self.obey(PERSON, "ok")

    def _available(self):
        count = len(self.made)
        onward = {turn[count] for turn in self._turns if turn[:count] == self.made and len(turn) > count}
        return sorted(onward, reverse=True) if self.referee.dice else []

    def _open(self):
        self._is_opening = False
        for ours, theirs in self.referee.start_game()[0].opening_rolls:
            self._send(frame("rolled", "BOT_alpha", Roll1=ours, Roll2=0))
            self._send(frame("rolled", PERSON_NAME, Roll1=ours, Roll2=theirs))
        self._turns = whole_turns(OPENING, self.referee.dice)

    def _roll(self):
        referee = self.referee
        referee.roll(referee.turn)
        self._turns = whole_turns(referee.position(referee.turn), referee.dice)
        self._send(frame("rolled", Roll1=referee.dice[0], Roll2=referee.dice[1]))

    def _step(self, seat, step):
        self.made.append(step)
        self._send(frame("moved", Moves=[on_wire(seat, step)]))
        if after_steps(self.referee.position(seat), self.made).is_over:
            self.show(Winner=seat + 1)
            self._win(self.referee.move(seat, self.made)[1:], resigned="")

    def _win(self, entries, resigned):
        points = entries[0].points if self.referee.length > 1 else 0
        self._send(frame("win", Points=points, Rating=0, Resigned=resigned))
        self.made, self._is_opening = [], self.referee.winner is None


class Server:
    def __init__(self, seed=1, matches=1, password=None, drop_at_step=None):
        """The person joins so many matches. `drop_at_step` cuts the connection once, in the middle of a turn."""
        self.tables, self.commands, self.refused = [], [], []
        self._seed, self._matches, self._password, self._drop_at_step = seed, matches, password, drop_at_step
        self._table = self._name = None
        self._frames = []

    @asynccontextmanager
    async def listening(self, ssl=None):
        async with serve(self._talk, "127.0.0.1", 0, ssl=ssl, compression=None) as listener:
            yield f"{'wss' if ssl else 'ws'}://127.0.0.1:{listener.sockets[0].getsockname()[1]}"

    async def _talk(self, socket):
        with suppress(ConnectionClosed):
            async for command in socket:
                self.commands.append(command)
                goes_on = self._obey(*command.split())
                frames, self._frames[:] = self._frames.copy(), []
                for text in frames:
                    await socket.send(text)
                if goes_on is False:
                    await asyncio.sleep(0.05)
                    socket.transport.abort()  # as the real one does, with no close frame
                    return

    def _obey(self, word, *arguments):
        send, table = self._frames.append, self._table
        if word == "loginjson":
            return self._log_in(*arguments)
        if word == "create" and not table:
            self._create(int(arguments[1]))
        elif word == "leave" and table:
            self._table = None
            send(frame("left", self._name))
        elif word == "board" and table:
            table.show()
        elif word not in ("pong", "say"):
            step = arguments and tuple(map(int, arguments[0].replace("bar", "25").replace("off", "0").split("/")))
            if not (table and table.obey(BOT, word, step)):
                self.refused.append(word)
                send(frame("notice", Message="It is not your turn."))
                return True
            table.let_person_play()
            steps = sum(command.startswith("move") for command in self.commands)
            if self._drop_at_step and steps >= self._drop_at_step and table.made:
                self._drop_at_step = None
                self._frames.clear()
                return False
        return True

    def _log_in(self, client, name, password=None):
        send = self._frames.append
        if password != self._password:
            send(frame("notice", Message="Connection terminated: No account was found with the provided username"))
            return False
        self._name = name if password else name.replace("bot_", "BOT_")
        send(frame("welcome", PlayerName=self._name, Clients=1, Games=0))
        send(frame("list", Games=None))
        if self._table:
            send(frame("joined", self._name, GameID=1, PlayerNumber=1))
            self._table.show()
        return True

    def _create(self, length):
        send = self._frames.append
        self._table = Table(length, self._seed + len(self.tables), send)
        send(frame("joined", self._name, GameID=1, PlayerNumber=1))
        self._table.show(opponent="")
        if len(self.tables) < self._matches:
            self.tables.append(self._table)
            send(frame("joined", PERSON_NAME, GameID=1, PlayerNumber=2))
            self._table.show()
