"""What every command has. These walk the commands, so a new one is held to them too."""

import os
import re
import subprocess
import tomllib
from pathlib import Path

import pytest
import typer.main

from bot.cli.main import app
from bot.lab import loopback

ROOT = Path(__file__).parents[3]


def walk(command, words=()):
    yield " ".join(words), command
    for name, inner in getattr(command, "commands", {}).items():
        yield from walk(inner, (*words, name))


COMMANDS = dict(walk(typer.main.get_command(app)))
every_command = pytest.mark.parametrize("name", COMMANDS)


def options_of(command):
    return [one for one in command.params if one.param_type_name == "option"]


def test_the_walk_reaches_inner_commands():
    assert {"", "run", "bench", "bench paper"} <= COMMANDS.keys()


@every_command
def test_help_is_whole_at_50_columns(rollgammon, monkeypatch, name):
    monkeypatch.setenv("COLUMNS", "50")
    status, shown, errors = rollgammon(*name.split(), "-h")
    assert (status, errors, shown) == (0, "", rollgammon(*name.split(), "--help")[1])
    assert [line for line in shown.splitlines() if len(line) > 50] == []
    assert re.findall(r"<\w+.*>|…|\\\[", shown) == []
    for option in options_of(COMMANDS[name]):
        [term] = re.findall(rf"(?m)^  ((?:-\w, )?{max(option.opts, key=len)}(?:[, ].*)?)$", shown)
        assert term.split()[-1].startswith("--") == bool(option.is_flag)  # a value is shown only if it takes one
        assert "".join((option.help or "").split()) in "".join(shown.split())


@every_command
def test_a_config_is_given_with_either_name(name):
    for option in options_of(COMMANDS[name]):
        if "config" in option.name or {"-c", "--config"} & set(option.opts):
            assert sorted(option.opts) == ["--config", "-c"]


@pytest.mark.parametrize("words", ["run", "check-config", "club", "ctl status", "health", "history", "play"])
def test_the_short_name_is_read(rollgammon, tmp_path, words):
    (path := tmp_path / "bot.toml").write_text("colour = 1")
    status, _, errors = rollgammon(*words.split(), "-c", path)
    assert (status, "unknown key colour" in errors) == (2, True)


def test_each_command_is_listed_under_play_run_or_measure(rollgammon, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    sections = dict(re.findall(r"(?m)^(\w+):\n((?:  .*\n)+)", rollgammon("-h")[1]))
    assert list(sections) == ["Play", "Run", "Measure", "Options"]
    listed = [re.findall(r"(?m)^  ([a-z-]+)  ", sections[heading]) for heading in ("Play", "Run", "Measure")]
    assert sorted(name for names in listed for name in names) == sorted(COMMANDS[""].commands)
    assert ["play" in listed[0], "run" in listed[1], "bench" in listed[2]] == [True] * 3


def test_the_version_is_the_packages(rollgammon):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert rollgammon("--version") == (0, f"rollgammon {version}\n", "")


@every_command
def test_the_shell_is_offered_every_option_and_command(rollgammon, monkeypatch, name):
    def offered(start):
        monkeypatch.setenv("_ROLLGAMMON_COMPLETE", "complete_bash")
        monkeypatch.setenv("COMP_WORDS", f"rollgammon {name} {start}")
        monkeypatch.setenv("COMP_CWORD", str(len(name.split()) + 1))
        return set(rollgammon()[1].split())

    assert offered("-") >= {"--help", *(word for option in options_of(COMMANDS[name]) for word in option.opts)}
    assert offered("") >= set(getattr(COMMANDS[name], "commands", ()))


def test_bash_completes_with_the_script_that_is_shown(tmp_path):
    (launcher := tmp_path / "rollgammon").write_text(f'#!/bin/sh\nexec {" ".join(loopback.rollgammon())} "$@"\n')
    launcher.chmod(0o755)
    script = """eval "$(rollgammon --show-completion)"; COMP_WORDS=(rollgammon init bg); COMP_CWORD=2
        _rollgammon_completion rollgammon; echo $COMPREPLY"""
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}", "PYTHONPATH": str(ROOT)}
    assert subprocess.run(["bash", "-c", script], env=environment, capture_output=True, text=True).stdout == "bgammon\n"
