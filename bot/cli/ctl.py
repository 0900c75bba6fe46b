"""`rollgammon ctl`: it sends commands to a running daemon, and shows the daemon's status and events."""

import json
import os
import sys
from collections.abc import Iterator
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bot.cli.options import say, validated
from engine.errors import InputError

if TYPE_CHECKING:
    from bot.config.operations import MqttSettings


PASSWORD_VARIABLE = "ROLLGAMMON_MQTT_PASSWORD"


class CtlAction(StrEnum):
    STATUS = "status"
    WATCH = "watch"
    PAUSE = "pause"
    RESUME = "resume"
    DRAIN = "drain"
    INVITE = "invite"
    JOIN_TOURNAMENT = "join-tournament"
    WITHDRAW = "withdraw"
    LEAVE = "leave"
    SET_TIME_CONTROL = "set-time-control"
    RELOAD = "reload"


_WORDS = {
    CtlAction.DRAIN: ("[grace_seconds]",),
    CtlAction.INVITE: ("opponent", "[length]", "[time_control]"),
    CtlAction.JOIN_TOURNAMENT: ("tournament",),
    CtlAction.WITHDRAW: ("tournament",),
    CtlAction.LEAVE: ("match",),
    CtlAction.SET_TIME_CONTROL: ("match", "time_control"),
}
_NUMBERS = {"grace_seconds": float, "length": int, "tournament": int}


def ctl(
    action: Annotated[
        CtlAction, typer.Argument(case_sensitive=False, metavar="ACTION", help="What to do, from the list above.")
    ],
    words: Annotated[
        list[str] | None, typer.Argument(show_default=False, help="The action's arguments, as listed above.")
    ] = None,
    config: Annotated[Path | None, typer.Option("--config", "-c", metavar="FILE", help="The daemon's config.")] = None,
    state_dir: Annotated[
        Path | None, typer.Option(help="The state folder of a daemon with no broker, in place of --config.")
    ] = None,
    server: Annotated[
        str | None, typer.Option(help="Which of the daemon's servers to act on, if it has several.")
    ] = None,
    host: Annotated[str | None, typer.Option(help="The MQTT broker's host.", show_default="127.0.0.1")] = None,
    port: Annotated[int | None, typer.Option(help="The broker's port.", show_default="1883, or 8883 with TLS")] = None,
    topic: Annotated[str | None, typer.Option(help="The daemon's MQTT topic.", show_default="rollgammon")] = None,
    username: Annotated[
        str | None, typer.Option(help=f"The broker's login. Its password is read from {PASSWORD_VARIABLE}.")
    ] = None,
    tls: Annotated[bool, typer.Option("--tls", help="Encrypt, and check the broker's certificate.")] = False,
    ca_file: Annotated[Path | None, typer.Option(help="Trust this certificate authority. It implies --tls.")] = None,
    timeout: Annotated[float, typer.Option(min=0, max=3600, help="Seconds to wait for the answer.")] = 10,
    as_json: Annotated[bool, typer.Option("--json", help="Print the messages as they were published.")] = False,
) -> None:
    """Command or watch a running daemon, on its machine or through its MQTT broker.

    \b
    status, watch, pause, resume, reload
    drain [GRACE_SECONDS]
    invite OPPONENT [LENGTH] [TIME_CONTROL]
    join-tournament TOURNAMENT
    withdraw TOURNAMENT
    leave MATCH
    set-time-control MATCH TIME_CONTROL
    """
    import asyncio

    from bot.services import ctl_socket
    from bot.services.logs import printable
    from bot.services.mqtt import remote

    command = _command(action, words or [], server)
    given = {"host": host, "port": port, "topic": topic, "username": username, "ca_file": ca_file}
    place = _where(config, state_dir, given | {"tls": tls or bool(ca_file) or None})
    # Both modules have `send`, `read_status` and `watch`. One takes a folder, and the other a broker's settings.
    channel: ModuleType = ctl_socket if isinstance(place, Path) else remote

    def show(fields: dict[str, Any]) -> None:
        print(json.dumps(fields) if as_json else _line(fields), flush=True)

    try:
        if action is CtlAction.WATCH:
            asyncio.run(channel.watch(place, show, say))
        elif action is CtlAction.STATUS:
            status = asyncio.run(channel.read_status(place, timeout))
            if sys.stdout.isatty() and not as_json:
                print(*map(printable, status_lines(status)), sep="\n")
            else:
                show(status)
            sys.exit(0 if status.get("online") else 1)
        else:
            _show_reply(asyncio.run(channel.send(place, command, timeout)), as_json)
    except remote.NoAnswerError as error:
        is_bare = not (config or state_dir or tls or any(given.values()))
        sys.exit(f"rollgammon: {error}" + "; for a daemon with no broker, name its --config or --state-dir" * is_bare)
    except KeyboardInterrupt:
        sys.exit(0 if action is CtlAction.WATCH else 1)


def _command(action: CtlAction, words: list[str], server: str | None) -> dict[str, Any]:
    names = _WORDS.get(action, ())
    if not sum(not name.startswith("[") for name in names) <= len(words) <= len(names):
        raise InputError(f"{action} takes {' '.join(names).upper() or 'no more words'}")
    if server and action not in (CtlAction.INVITE, CtlAction.JOIN_TOURNAMENT, CtlAction.WITHDRAW):
        raise InputError("--server is only for invite, join-tournament and withdraw")
    command: dict[str, Any] = {"command": action.replace("-", "_"), **({"server": server} if server else {})}
    for name, word in zip((name.strip("[]") for name in names), words, strict=False):
        try:
            command[name] = _NUMBERS.get(name, str)(word)
        except ValueError:
            kind = "a whole number" if _NUMBERS[name] is int else "a number"
            raise InputError(f"{name.upper()} should be {kind}, not {word!r:.40}") from None
    return command


def _where(config: Path | None, state_dir: Path | None, options: dict[str, Any]) -> "MqttSettings | Path":
    """Returns the settings of the daemon's broker or, if it has none, its state directory.

    Any of the broker's options that is not None overrides the config.
    """
    from bot.config.load import load_config
    from bot.config.operations import MqttSettings

    given = {key: value for key, value in options.items() if value is not None}
    if state_dir:
        if config:
            raise InputError("give --config or --state-dir, not both")
        if given:
            raise InputError("--state-dir is for a daemon with no broker, so leave out the broker's options")
        return state_dir
    values: dict[str, Any] = {}
    if config:
        loaded = load_config(config)
        if loaded.mqtt is None:
            if given:
                raise InputError(f"{config} has no [mqtt] table, so leave out the broker's options")
            return loaded.state_dir
        values = loaded.mqtt.model_dump()
    if options["username"]:
        values |= {"password_file": None, "password_env": PASSWORD_VARIABLE if os.getenv(PASSWORD_VARIABLE) else None}
    return validated(MqttSettings, values | given)


def _show_reply(reply: dict[str, Any], as_json: bool) -> None:
    from bot.services.logs import printable

    if as_json:
        print(json.dumps(reply))
    if reply.get("refused_by_server"):
        sys.exit(f"rollgammon: {printable(str(reply.get('error')))}")
    if not reply.get("ok"):
        raise InputError(printable(str(reply.get("error"))))
    if not as_json:
        print(printable(str(reply.get("result"))))


def _line(fields: dict[str, Any]) -> str:
    from bot.services.logs import printable

    at = moment(fields.get("at")) or datetime.now()
    shown = {key: value for key, value in fields.items() if key not in ("version", "event", "at", "sequence")}
    return printable(f"{at:%H:%M:%S} {fields.get('event', 'status')} {_pairs(shown)}")


def _pairs(fields: dict[str, Any]) -> str:
    return " ".join(f"{key}={_word(key, value)}" for key, value in fields.items() if value not in (None, "", []))


def _word(key: str, value: object) -> str:
    if isinstance(value, dict):
        return f"({_pairs(value)})"
    if isinstance(value, list):
        return ",".join(_word(key, item) for item in value)
    if isinstance(value, str) and " " not in value:
        return value[:8] if key == "match" else value
    return json.dumps(value)


_MODES = {
    "paused": "paused, and begins no match",
    "draining": "finishing its matches, and will then exit",
    "lost": "gone without a word: it died, or lost the broker",
}


def moment(seconds: object) -> datetime | None:
    return datetime.fromtimestamp(seconds) if isinstance(seconds, float) and 0 < seconds < 2**35 else None


def status_lines(status: dict[str, Any]) -> Iterator[str]:
    """Describes a daemon's status for a person. Anybody may have published it, so no field is relied on."""
    mode = str(status.get("mode", "in an unknown state"))
    yield f"The daemon is {_MODES.get(mode, mode)}."
    if not status.get("online"):
        return
    if started := moment(status.get("started_at")):
        yield f"Started:  {started:%Y-%m-%d %H:%M}"
    yield f"Workers:  {status.get('workers') or 'none; it thinks in its own process'}"
    for server in _items(status, "servers", dict):
        yield f"Server:   {_server(server)}"
    for match in (matches := _items(status, "matches", dict)):
        yield f"Match:    {_match(match)}"
        if match.get("time_control"):
            yield f"          {_clock(match)}"
    if not matches:
        yield "Match:    none"
    for entry in _items(status, "tournaments", dict):
        yield f"Entered:  {_entry(entry)}"
    for problem in _items(status, "problems", str):
        yield f"Problem:  {problem}"


def _items(fields: dict[str, Any], key: str, kind: type) -> list[Any]:
    items = fields.get(key)
    return [item for item in items if isinstance(item, kind)] if isinstance(items, list) else []


def _server(server: dict[str, Any]) -> str:
    text, rating = f"{server.get('server')}, {server.get('state')}", server.get("rating")
    if server.get("state") != "online":
        return text
    text += f" as {server.get('player')}" + (f", rated {rating:.0f}" if isinstance(rating, float) else "")
    return text + (f", strength {server['strength']}" if server.get("strength") else "")


def _match(match: dict[str, Any]) -> str:
    score = "-".join(map(str, _items(match, "score", int)))
    length = f"to {match['length']}" if match.get("length") else "unlimited"
    event = f", tournament {match['tournament']}" if match.get("tournament") else ""
    return f"{score} against {match.get('opponent')} on {match.get('server')}, {length}{event}"


def _clock(match: dict[str, Any]) -> str:
    text, share = str(match["time_control"]), match.get("thinking_share")
    text += ", kept by the server" * bool(match.get("kept_by_server"))
    if isinstance(share, float) and share < 1:
        text += f", thinking share {share:g}"
    for key, words in (("seconds_left", "; {:g} s left"), ("their_seconds_left", ", and the opponent has {:g} s")):
        if isinstance(seconds := match.get(key), int | float):
            text += words.format(seconds)
    return text


def _entry(entry: dict[str, Any]) -> str:
    text = f"{entry.get('title')} (tournament {entry.get('tournament')}) on {entry.get('server')}, {entry.get('state')}"
    if isinstance(due := entry.get("due"), dict):
        text += f"; round {due.get('round')} is due: {' v '.join(_items(due, 'players', str))}, to {due.get('length')}"
    return text
