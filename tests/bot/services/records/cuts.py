"""Seeded matches in which the line is cut again and again, with each record held against the referee's log.

`python -m tests.bot.services.records.cuts MATCHES [--silent]` gives the figures of docs/performance.md.
"""

import asyncio
import logging
import random
import re
import sys
import tempfile
from collections import Counter, deque
from pathlib import Path

from bot.club.accounts import Account, Accounts
from bot.club.announcer import write_steps
from bot.club.commands import Commands
from bot.club.director import Director
from bot.club.lobby import ClubLobby, Member
from bot.club.manners import Manners
from bot.club.matches import Matches
from bot.club.records import Records
from bot.club.settings import ClubSettings
from engine.rules.plays import after_steps, legal_plays
from engine.rules.referee import Phase
from tests.bot.fakes import FakeThinker
from tests.bot.services.records.rig import alice_at
from tests.bot.services.records.support import scores_by_gnubg
from tests.protocols.bgammon.server import BOT, PERSON, PERSON_NAME, Table, board_frame, frame
from tests.protocols.support import record_of_log

LENGTHS = (1, 1, 3, 5)
USUAL_RISK, AWKWARD_RISK = 0.004, 0.08
"""Of a cut at each line, in either direction."""
AWKWARD = re.compile(
    r"^(double|accept|reject|resign|join)|doubles|You double|accept|resign|gives? up|can.t move|wins?\b|rolled \d"
    r'|match was loaded|DoubleOffered": true|"Winner": [12]|"Turn": 0'
)
MAX_ROUNDS = 20_000


class Dabbler(FakeThinker):
    """Runs for home, and now and then doubles, passes or resigns."""

    def __init__(self, chance):
        super().__init__()
        self._chance = chance

    async def judge_cube(self, situation, budget, progress=None, question="both"):
        self.doubles, self.takes = self._chance.random() < 0.05, self._chance.random() < 0.6
        return await super().judge_cube(situation, budget, progress, question)

    async def resignation(self, situation):
        return situation.position.loss_multiple if self._chance.random() < 0.003 else None


class Wire(deque):
    """A member's connection at the club."""

    host, manners = "-", Manners()

    def send(self, line, may_run_on=False):
        self.append(line)

    notify = send


class AtTheClub:
    protocol = "fibs"

    def __init__(self, length, seed, chance):
        records = Records(None)
        self._lobby = ClubLobby(accounts := Accounts(records, 2))
        self._matches = Matches(ClubSettings(seed=seed), self._lobby, records)
        self._matches.organiser = Director(self._lobby, self._matches, records)
        self._commands = Commands(self._lobby, self._matches, None)
        for name in ("alice", "bob"):
            accounts.by_name[name] = Account(name=name, password_hash="")
            accounts.by_name[name].toggles.add("ready")
        self._lobby.enter(bob := Member(accounts.by_name["bob"], Wire(), "test"), is_again=False)
        self._length, self._chance, self._bob = length, chance, bob
        self.referee = self._alice = None

    async def greet(self, alice):
        alice.bench.receive(b"login: ")
        alice.bench.take_sent()
        self.lines = Wire()
        self._alice = Member(self._lobby.accounts.by_name["alice"], self.lines, "test")
        self._lobby.enter(self._alice, is_again=False)

    async def obey(self, command):
        if not command.startswith("login"):
            await self._commands.run(self._alice, command)

    def drop(self):
        self._matches.interrupt(self._alice, "alice drops connection.")
        self._lobby.leave(self._alice, "alice drops connection.")

    def seat(self):
        """False if there is nothing to start or resume."""
        if self._alice.opponent or (self.referee and self.referee.winner is not None):
            return False
        self._matches.invite(self._alice, self._bob, None if self.referee else self._length)
        self._matches.join(self._bob, self._alice)
        if table := self._matches.table_of(self._bob):
            self.referee = table.referee
        return True

    async def let_opponent_act(self):
        """False if it is not his turn."""
        table, chance = self._matches.table_of(self._bob), self._chance.random()
        if table and self.referee.phase is Phase.BETWEEN_GAMES:
            await self._commands.run(self._bob, "join")
        if not table or self.referee.actor != 1:
            return False
        if self.referee.phase in (Phase.DOUBLED, Phase.RESIGNING):
            command = "accept" if chance < 0.6 else "reject"
        elif chance < 0.003:
            command = "resign g"
        elif self.referee.dice:
            plays = legal_plays(self.referee.position(1), self.referee.dice)
            some = self._chance.sample(plays, min(4, len(plays)))
            steps = max(some, key=lambda play: sum(source for source, _ in play.steps)).steps
            command = f"move {write_steps(steps, table.announcer.board(1))}"
        else:
            command = "double" if chance < 0.05 and self.referee.may_double else "roll"
        await self._commands.run(self._bob, command)
        return True


class NamingTable(Table):
    def _win(self, entries, resigned):
        super()._win(entries, resigned and ("BOT_alpha" if entries[0].winner else PERSON_NAME))


class AtBgammon:
    protocol = "bgammon"

    def __init__(self, length, seed, chance):
        self.lines, self._chance = deque(), chance
        self._table = NamingTable(length, seed, self.lines.append)
        self.referee = self._table.referee

    async def greet(self, alice):
        self.lines.clear()
        self.lines.append(frame("welcome", PlayerName="BOT_alpha"))
        if self.referee.log and self.referee.winner is None:  # the server seats nobody at a finished match
            self.lines.append(frame("joined", "BOT_alpha"))
            self._table.show()

    async def obey(self, command):
        word, _, rest = command.partition(" ")
        if word == "create":
            self.lines.extend([frame("joined", "BOT_alpha"), board_frame(opponent="", Points=self.referee.length)])
            if not self.referee.log:
                self._table.show()
        elif word == "leave":
            self.lines.append(frame("left", "BOT_alpha"))
        elif word == "board":
            self._table.show()
        elif word == "move":
            self._table.obey(BOT, word, tuple(map(int, rest.replace("bar", "25").replace("off", "0").split("/"))))
        elif word in ("roll", "double", "ok", "resign", "reset"):
            self._table.obey(BOT, word)

    def drop(self):
        self.lines.clear()

    def seat(self):
        return False

    async def let_opponent_act(self):
        table, chance = self._table, self._chance.random()
        if self.referee.actor != PERSON:
            return False
        if self.referee.phase is Phase.DOUBLED:
            return table.obey(PERSON, "ok" if chance < 0.6 else "resign")
        if chance < 0.002:
            return table.obey(PERSON, "resign")
        if self.referee.phase is Phase.ROLL:
            return (chance < 0.05 and table.obey(PERSON, "double")) or table.obey(PERSON, "roll")
        steps = table._available()
        return table.obey(PERSON, "move", self._chance.choice(steps[:3])) if steps else table.obey(PERSON, "ok")


async def play_under_cuts(folder, place, seed, is_silent=False):
    """The referee, the records and the number of cuts.

    At a cut, that line and all later ones are lost. The opponent gets up to two more commands in before the server
    notices, or if the line is silent, as many as the game allows.
    """
    chance, length, cuts = random.Random(seed), LENGTHS[seed // 2 % len(LENGTHS)], 0
    server = place(length, seed, chance)

    def is_cut(line):
        referee = server.referee
        if not (referee and referee.log):
            return False
        is_ending = max(referee.position(seat).mine[0] for seat in (0, 1)) >= 13 and referee.actor is not None
        return chance.random() < (AWKWARD_RISK if is_ending or AWKWARD.search(line) else USUAL_RISK)

    async def converse():
        """False at a cut; True when all has been said."""
        quiet_seconds = 0
        for _ in range(MAX_ROUNDS):
            is_busy = bool(server.lines or alice.bench.sent)
            while server.lines:
                if is_cut(line := server.lines.popleft()):
                    return False
                await alice.hear(line)
            for command in alice.bench.take_sent():
                if is_cut(command):
                    return False
                await server.obey(command)
            if is_busy or await server.let_opponent_act() or (quiet_seconds and server.seat()):
                quiet_seconds = 0
            elif quiet_seconds > 3 and server.referee and server.referee.winner is not None:
                return True
            else:
                await alice.wait(1)
                quiet_seconds += 1
        raise AssertionError(f"match {seed} has stalled")

    async with alice_at(folder, server.protocol, Dabbler(chance)) as alice:
        while True:
            alice.connect(length)
            await server.greet(alice)
            if await converse():
                return server.referee, await alice.records(), cuts
            cuts += 1
            for _ in range(100 if is_silent else chance.randrange(3)):
                await server.let_opponent_act()
            server.drop()


def _fits(turn, truth):
    if turn.kind != "move" or truth[0] != "move":
        return truth == (turn.kind, turn.seat == 0)
    _, by_us, dice, result = truth
    has_dice = turn.are_dice_inferred or sorted(turn.situation.dice) == dice
    return (turn.seat == 0, after_steps(turn.situation.position, turn.steps)) == (by_us, result) and has_dice


def verdict(referee, records):
    """`whole`, `says what is missing`, `too short` where fewer turns were inferred than were played, or a fault."""
    if len(records) != 1:
        return "split"
    [(match, games)] = [(record.match, record.games) for record in records]
    if match.won is None:
        return "says what is missing" if match.is_result_missing else "unfinished"
    if (match.won, (match.my_score, match.their_score)) != (referee.winner == 0, referee.score):
        return "wrong result"
    truth = [entry for entry in record_of_log(referee.log, 0) if entry[0] in ("move", "double", "take", "pass")]
    turns, rest = [turn for game in games for turn in game.actions], iter(truth)
    if not all(any(_fits(turn, entry) for entry in rest) for turn in turns if not turn.is_inferred):
        return "invented"
    if any(game.gap is not None for game in games):
        return "says what is missing"
    if len(turns) == len(truth) and all(map(_fits, turns, truth)):
        return "whole"
    return "too short" if len(turns) < len(truth) and any(turn.is_inferred for turn in turns) else "invented"


async def survey(folder, seeds, is_silent=False):
    """Counts of the verdicts and of more, and the seeds of the records that are not whole."""
    counts, flawed, finished = Counter(), {}, []
    for seed in seeds:
        (state := folder / str(seed)).mkdir()
        referee, records, cuts = await play_under_cuts(state, (AtTheClub, AtBgammon)[seed % 2], seed, is_silent)
        counts.update({(found := verdict(referee, records)): 1, "cuts": cuts})
        turns = [turn for record in records for game in record.games for turn in game.actions]
        counts.update(turns=len(turns), inferred_turns=sum(turn.is_inferred for turn in turns))
        if found != "whole":
            flawed[seed] = found
        if records and records[-1].match.won is not None:
            finished.append((records[-1], referee.score))
    scores = await asyncio.to_thread(scores_by_gnubg, folder, [record for record, _ in finished])
    counts["exports"] = len(finished)
    counts["exports with the server's score"] = sum(
        one == true for one, (_, true) in zip(scores, finished, strict=True)
    )
    return counts, flawed


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        print(*asyncio.run(survey(Path(scratch), range(int(sys.argv[1])), "--silent" in sys.argv)), sep="\n")
