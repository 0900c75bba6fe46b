"""`rollgammon init`, in the checkout and from a wheel."""

import os
import subprocess
import sys
import zipfile
from fnmatch import fnmatch
from pathlib import Path

import pytest
import yaml

from bot.cli.init import SAMPLES, SampleKind
from bot.config.load import load_config
from tests.config.image import PROJECT, Image


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def files():
    return {path.name: path.read_text() for path in Path().iterdir()}


@pytest.mark.parametrize(("kind", "protocol"), [("club", "fibs"), ("FIBS", "fibs"), ("bgammon", "bgammon")])
def test_a_config_is_short_and_valid_and_keeps_its_state_beside_it(rollgammon, tmp_path, kind, protocol):
    status, printed, _ = rollgammon("init", kind, "--output", "my bot.toml")
    assert (status, "rollgammon check-config 'my bot.toml' --connect" in printed) == (0, True)
    config, text = load_config(tmp_path / "my bot.toml"), files()["my bot.toml"]
    assert (config.servers[0].protocol, config.state_dir.resolve().is_relative_to(tmp_path)) == (protocol, True)
    assert ("config/" in text, "run --config 'my bot.toml'" in text) == (False, True)
    assert len(text.splitlines()) < 40
    assert rollgammon("check-config", "my bot.toml")[0] == 0


@pytest.mark.parametrize("words", [(), ("full",)])
def test_the_default_and_the_full_config_stay_on_this_machine(rollgammon, tmp_path, words):
    rollgammon("init", *words)
    config = load_config(tmp_path / "rollgammon.toml")
    assert ([server.address for server in config.servers], config.state_dir) == (["127.0.0.1:4321"], tmp_path / "state")


@pytest.mark.parametrize("kind", SampleKind)
def test_nothing_is_overwritten_and_a_dash_prints(rollgammon, kind):
    printed = rollgammon("init", kind, "-o", "-")[1]
    assert files() == {}
    assert rollgammon("init", kind)[0] == 0
    assert printed in files().values()
    for name in (names := list(files())):
        Path(name).write_text("mine")
    status, _, errors = rollgammon("init", kind)
    assert (status, "exists" in errors, files()) == (2, True, dict.fromkeys(names, "mine"))


def test_compose_comes_with_the_files_that_it_mounts_or_not_at_all(rollgammon):
    (ours := Path("mosquitto.conf")).write_text("mine")
    assert (rollgammon("init", "compose")[0], files()) == (2, {ours.name: "mine"})
    ours.unlink()
    rollgammon("init", "compose")
    services = yaml.safe_load(files()["compose.yaml"])["services"]
    mounts = {mount.split(":")[0] for service in services.values() for mount in service.get("volumes", ())}
    assert {mount[2:] for mount in mounts if mount.startswith("./")} == files().keys() - {"compose.yaml"}
    assert services["daemon"]["build"].startswith("${ROLLGAMMON_SOURCE:?")


@pytest.mark.parametrize(
    ("output", "cause"),
    [(".", "is a folder"), ("absent/a.yaml", "No such file"), ("link", "exists"), ("container.toml", "another name")],
)
def test_a_bad_output_gets_one_line(rollgammon, output, cause):
    Path("link").symlink_to("nowhere")
    status, _, errors = rollgammon("init", "compose", "--output", output)
    assert (status, errors.count("\n"), cause in errors) == (2, 1, True)
    assert list(Path().iterdir()) == [Path("link")]


@pytest.mark.parametrize("words", ["run", "run -c absent.toml", "check-config", "check-config absent.toml"])
def test_without_a_config_init_is_named(rollgammon, words):
    status, _, errors = rollgammon(*words.split())
    assert (status, "`rollgammon init`" in errors) == (2, True)


def test_each_sample_is_kept_once_and_reaches_the_wheel(tmp_path):
    admitted = [line[1:] for line in (PROJECT / ".dockerignore").read_text().splitlines() if line.startswith("!")]
    assert SAMPLES.samefile(PROJECT / "config")
    for sample in SAMPLES.iterdir():
        assert any(fnmatch(f"config/{sample.name}", pattern) for pattern in admitted)
    with zipfile.ZipFile(Image(tmp_path)._wheel()) as wheel:
        wheel.extractall(installed := tmp_path / "installed")
    packed = {path.name: path.read_bytes() for path in (installed / "bot/cli/samples").iterdir()}
    del packed["README"]
    assert packed == {path.name: path.read_bytes() for path in SAMPLES.iterdir()}
    command = [sys.executable, "-m", "bot", "init", "systemd"]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(installed)}, check=True)
    subprocess.run([*command[:-1], "host"], env=os.environ | {"PYTHONPATH": str(installed)}, check=True)
    assert "[[tournaments]]" in Path("club.toml").read_text()
    assert Path("rollgammon.service").read_text() == (PROJECT / "config/rollgammon.service").read_text()


def test_the_source_has_no_symbolic_link_since_git_for_windows_makes_a_text_file_of_one():
    folders = ("bot", "config", "docs", "engine", "protocols", "tests")
    assert [path for folder in folders for path in (PROJECT / folder).rglob("*") if path.is_symlink()] == []


def test_a_clubs_config_is_written_checked_and_told_from_a_bots(rollgammon):
    assert "rollgammon club --config club.toml" in rollgammon("init", "host")[1]
    status, printed, _ = rollgammon("check-config", "club.toml")
    assert (status, "as a club's config" in printed) == (0, True)
    assert "Round 3 and later: to 5, with 4 s delay + 20 s a point." in printed
    rollgammon("init")
    Path("typo.toml").write_text("PORT = 1\nguest = true")
    for words, cause in (
        ("check-config typo.toml", "did you mean guests?"),
        ("check-config club.toml --connect", "leave out --connect"),
        ("run -c club.toml", "rollgammon club --config"),
        ("club -c rollgammon.toml", "rollgammon init host"),
    ):
        status, _, errors = rollgammon(*words.split())
        assert (status, cause in errors) == (2, True)
