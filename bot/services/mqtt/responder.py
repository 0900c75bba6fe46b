"""Answers each command from the broker or the socket, and runs none twice, not even after a restart."""

import asyncio
import json
import logging
import re
from typing import Any, Literal

from pydantic import BaseModel, Field, ValidationError

from bot.daemon.daemon import Daemon
from bot.daemon.state import write_state
from bot.services.mqtt.commands import ServerRefusedError, read_command
from bot.services.mqtt.payloads import Fields
from engine.errors import InputError

MAX_COMMAND_BYTES = 4096
REMEMBERED_IDS = 10_000

log = logging.getLogger(__name__)


class _Seen(BaseModel):
    version: Literal[1] = 1
    ids: list[str] = Field(default_factory=list)
    """The ids of the commands that have been run, the oldest first."""


class Responder:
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
