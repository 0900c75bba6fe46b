"""The commands that an operator can send to the daemon, and the responder that runs and answers them."""

import asyncio
import difflib
import json
import logging
import re
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from bot.config.load import explain
from bot.config.values import Seconds
from bot.daemon.daemon import Daemon
from bot.daemon.state import write_state
from bot.services.mqtt.payloads import Fields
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


MAX_COMMAND_BYTES = 4096
REMEMBERED_IDS = 10_000

log = logging.getLogger(__name__)


class _Seen(BaseModel):
    version: Literal[1] = 1
    ids: list[str] = Field(default_factory=list)
    """The ids of the commands that have been run, the oldest first."""


class Responder:
    """Answers each command from the broker or the socket, and runs none twice, not even after a restart."""

    def __init__(self, daemon: Daemon, is_open: bool, channel: str = "MQTT") -> None:
        """Commands are refused unless `is_open`. `channel` is what the log calls the way by which they arrive."""
        self._channel = channel
        self._daemon = daemon
        self._is_open = is_open
        self._path = daemon.config.state_dir / "commands.json"
        self._seen = self._read()

    async def answer(self, payload: bytes, is_retained: bool) -> Fields:
        reply: Fields = {"id": None, "ok": False}
        try:
            fields = _parsed(payload)
            reply["id"] = name = _id_of(fields)
            if not self._is_open:
                raise InputError("commands are off; set commands = true under [mqtt] and restart the daemon")
            if is_retained:
                raise InputError("a retained command is not run; publish it without the retain flag")
            if name in self._seen.ids:
                reply["repeated"] = True
                raise InputError("a command with this id has come before, and it is not run again")
            command = read_command(fields)
            await self._remember(name)
            result = await command.run(self._daemon)
        except InputError as error:
            log.warning("%s command refused: %s", self._channel, error)
            if isinstance(error, ServerRefusedError):
                reply["refused_by_server"] = True
            return reply | {"error": str(error)}
        log.info("%s command %s: %s", self._channel, command.command, result)
        return reply | {"ok": True, "result": result}

    async def _remember(self, name: str) -> None:
        self._seen.ids = [*self._seen.ids, name][-REMEMBERED_IDS:]
        try:
            await asyncio.to_thread(write_state, self._path, self._seen.model_dump_json())
        except OSError as error:
            log.error("Cannot write %s (%s): a restart would forget this command's id", self._path, error.strerror)

    def _read(self) -> _Seen:
        try:
            return _Seen.model_validate_json(self._path.read_bytes())
        except FileNotFoundError:
            pass
        except (OSError, ValidationError):
            log.error("Cannot read %s: the ids of earlier commands are forgotten", self._path)
        return _Seen()


def _parsed(payload: bytes) -> dict[str, Any]:
    if len(payload) > MAX_COMMAND_BYTES:
        raise InputError(f"a command has at most {MAX_COMMAND_BYTES} bytes, not {len(payload)}")
    try:
        fields = json.loads(payload)
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise InputError('a command is a JSON object, such as {"id": "a1", "command": "pause"}')
    return fields


def _id_of(fields: dict[str, Any]) -> str:
    name = fields.get("id")
    if not (isinstance(name, str) and re.fullmatch(r"[!-~]{1,64}", name)):
        raise InputError("a command needs a new id: text of 1 to 64 ASCII characters without spaces")
    return name
