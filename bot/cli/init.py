"""`rollgammon init`. It writes the sample files of config/, which a wheel holds in samples/ beside this file."""

import os
import shlex
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from engine.errors import InputError

_INSTALLED = Path(__file__).with_name("samples")
SAMPLES = _INSTALLED if (_INSTALLED / "local.toml").exists() else Path(__file__).parents[2] / "config"
CONFIG_NAME = "rollgammon.toml"


class SampleKind(StrEnum):
    CLUB = "club"
    HOST = "host"
    FIBS = "fibs"
    BGAMMON = "bgammon"
    FULL = "full"
    SYSTEMD = "systemd"
    COMPOSE = "compose"


@dataclass(frozen=True, slots=True)
class _SampleFile:
    name: str
    next_steps: tuple[str, ...]
    companions: tuple[str, ...] = ()
    """The other sample files that must be written together with this sample."""
    is_bot_config: bool = True
    """Whether the sample is a bot's config. That is written as rollgammon.toml, and any other under its own name."""


_CHECK_AND_RUN = ("rollgammon check-config {file} --connect", "rollgammon run --config {file}")
_AT_THE_CLUB = ("rollgammon club   # in another terminal", "export ROLLGAMMON_PASSWORD=choose-one", *_CHECK_AND_RUN)
_SAMPLES = {
    SampleKind.CLUB: _SampleFile("local.toml", _AT_THE_CLUB),
    SampleKind.HOST: _SampleFile(
        "club.toml", ("rollgammon check-config {file}", "rollgammon club --config {file}"), is_bot_config=False
    ),
    SampleKind.FULL: _SampleFile("rollgammon.toml", _AT_THE_CLUB),
    SampleKind.FIBS: _SampleFile(
        "fibs.toml",
        ("# Open an account as the file says, and fill in `username`.", "export FIBS_PASSWORD=...", *_CHECK_AND_RUN),
    ),
    SampleKind.BGAMMON: _SampleFile(
        "bgammon.toml", ("# Fill in `username`. A guest needs no account.", *_CHECK_AND_RUN)
    ),
    SampleKind.SYSTEMD: _SampleFile(
        "rollgammon.service",
        (
            "# Set up what the top of the file lists. Then, as root:",
            "install -m 644 {file} /etc/systemd/system/rollgammon.service",
            "systemctl enable --now rollgammon",
        ),
        is_bot_config=False,
    ),
    SampleKind.COMPOSE: _SampleFile(
        "compose.yaml",
        (
            "export ROLLGAMMON_SOURCE=...   # a checkout or its git URL, to build the image from",
            "export ROLLGAMMON_PASSWORD=choose-one",
            "docker compose -f {file} up --build --detach",
        ),
        companions=("container.toml", "mosquitto.conf"),
        is_bot_config=False,
    ),
}


def init(
    kind: Annotated[
        SampleKind, typer.Argument(case_sensitive=False, help="Which sample to write, from the list above.")
    ] = SampleKind.CLUB,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="The file to write; - prints it instead.", show_default=CONFIG_NAME
        ),
    ] = None,
) -> None:
    """Write a config to start from. It overwrites nothing.

    \b
    club     a bot at the built-in server
    host     club.toml, to run that server
    fibs     a bot at FIBS or a clone
    bgammon  a bot at bgammon.org
    full     like club, with every key explained
    systemd  the unit file rollgammon.service
    compose  compose.yaml, and two files beside it
    """
    sample = _SAMPLES[kind]
    usual = Path(CONFIG_NAME if sample.is_bot_config else sample.name)
    if output == Path("-"):
        print(_text(sample.name, usual), end="")
        return
    path = output or usual
    files = {path: sample.name} | {path.parent / name: name for name in sample.companions}
    if path.name in sample.companions:
        raise InputError(f"{path} is one of the files that go beside it; give --output another name")
    _write_new({target: _text(name, target) for target, name in files.items()})
    print(f"Wrote {', '.join(map(_typed, files))}. Next:\n")
    for step in sample.next_steps:
        print(f"  {step.format(file=_typed(path))}")


def _text(name: str, path: Path) -> str:
    """Returns a sample's text, with the paths that work only in a checkout replaced."""
    text = (SAMPLES / name).read_text(encoding="utf-8")
    for old, new in (
        ('state_dir = "../state', 'state_dir = "./state'),
        ("build: ..\n", "build: ${ROLLGAMMON_SOURCE:?name a checkout of Rollgammon or its git URL}\n"),
        (f"config/{name}", _typed(path)),
    ):
        text = text.replace(old, new)
    return text


def _typed(path: Path) -> str:
    """Quotes a path for a shell, and replaces unprintable characters so that it can also stand in a comment."""
    return shlex.quote("".join(one if one.isprintable() else "?" for one in str(path)))


def _write_new(texts: dict[Path, str]) -> None:
    """Writes new files. If one cannot be written, those written so far are removed again."""
    written: list[Path] = []
    for path, text in texts.items():
        try:
            with path.open("x", encoding="utf-8") as file:
                written.append(path)
                file.write(text)
        except OSError as error:
            for ours in written:
                ours.unlink()
            if os.path.isdir(path):  # noqa: PTH112 (never raises)
                raise InputError(f"{path} is a folder; give --output the name of a new file") from None
            if isinstance(error, FileExistsError):
                raise InputError(f"{path} exists, and nothing was written; move it, or use --output") from None
            raise InputError(f"cannot write {path}: {error.strerror}") from None
