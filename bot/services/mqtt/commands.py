"""The commands that an operator can send to the daemon: the fields of each, and what it does."""

import asyncio
import difflib
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from bot.config.load import explain
from bot.config.values import Seconds
from bot.daemon.daemon import Daemon
from engine.errors import InputError

ANSWER_SECONDS = 5
"""How long the reply to `invite` waits for the game server's answer. It is less than `ctl` waits by default."""


class ServerRefusedError(InputError):
    """The command was valid, but the game server refused it."""


class OperatorCommand(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    version: Literal[1] = 1
    id: str
    command: str

    async def run(self, daemon: Daemon) -> str:
        """Carries out the command, and returns the result in words. It raises InputError if that cannot be done."""
        raise NotImplementedError


class PauseCommand(OperatorCommand):
    async def run(self, daemon: Daemon) -> str:
        daemon.pause()
        return "paused: running matches go on, and no new one begins"


class ResumeCommand(OperatorCommand):
    async def run(self, daemon: Daemon) -> str:
        daemon.resume()
        return "running"


class DrainCommand(OperatorCommand):
    grace_seconds: Seconds | None = None

    async def run(self, daemon: Daemon) -> str:
        daemon.drain(self.grace_seconds)
        return "draining: the daemon exits when the running matches are over"


class InviteCommand(OperatorCommand):
    opponent: str
    length: int | None = None
    server: str | None = None
    time_control: str | None = Field(None, max_length=200)

    async def run(self, daemon: Daemon) -> str:
        answer = daemon.invite(self.server, self.opponent, self.length, self.time_control)
        try:
            refusal = await asyncio.wait_for(answer, ANSWER_SECONDS)
        except TimeoutError:
            return f"asked the server to invite {self.opponent}; it has not answered yet"
        if refusal:
            raise ServerRefusedError(f"the server refused: {refusal}")
        return f"invited {self.opponent}" + " to resume a saved match" * (self.length is None)


class JoinTournamentCommand(OperatorCommand):
    tournament: int
    server: str | None = None

    async def run(self, daemon: Daemon) -> str:
        daemon.join_tournament(self.server, self.tournament)
        return f"asked the director to enter us in tournament {self.tournament}"


class WithdrawCommand(OperatorCommand):
    tournament: int
    server: str | None = None

    async def run(self, daemon: Daemon) -> str:
        if daemon.withdraw(self.server, self.tournament):
            return f"withdrew from tournament {self.tournament}; it has begun, so its remaining rounds are forfeited"
        return f"asked the director to take us out of tournament {self.tournament}"


class LeaveCommand(OperatorCommand):
    match: str

    async def run(self, daemon: Daemon) -> str:
        return "; ".join(
            f"leaving the match against {one.opponent} on {one.server}" for one in daemon.leave(self.match)
        )


class SetTimeControlCommand(OperatorCommand):
    match: str
    time_control: str = Field(max_length=200)

    async def run(self, daemon: Daemon) -> str:
        matches = daemon.set_time_control(self.match, self.time_control)
        return "; ".join(
            f"the match against {one.opponent} on {one.server} has the new time control" for one in matches
        )


class ReloadCommand(OperatorCommand):
    async def run(self, daemon: Daemon) -> str:
        waiting = await daemon.reload()
        return "reloaded" + f"; {', '.join(waiting)} will change at a restart" * bool(waiting)


COMMANDS: dict[str, type[OperatorCommand]] = {
    "pause": PauseCommand,
    "resume": ResumeCommand,
    "drain": DrainCommand,
    "invite": InviteCommand,
    "join_tournament": JoinTournamentCommand,
    "withdraw": WithdrawCommand,
    "leave": LeaveCommand,
    "set_time_control": SetTimeControlCommand,
    "reload": ReloadCommand,
}


def read_command(fields: dict[str, Any]) -> OperatorCommand:
    name = fields.get("command")
    kind = COMMANDS.get(name.lower().replace("-", "_")) if isinstance(name, str) else None
    if kind is None:
        raise InputError(f"there is no command {name!r:.40}; there are {', '.join(COMMANDS)}")
    for key in fields.keys() - kind.model_fields.keys():
        [nearest] = difflib.get_close_matches(key[:80], kind.model_fields, n=1, cutoff=0)
        raise InputError(f"{name} has no field {key!r:.40}; did you mean {nearest}?")
    try:
        return kind.model_validate(fields)
    except ValidationError as error:
        raise InputError(explain(error)) from None
