"""The Dockerfile, the compose file and the systemd unit: linted, and their commands run from the wheel."""

import asyncio
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import AsyncExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

from bot.config.load import load_config
from bot.config.operations import MonitorSettings
from bot.lab.club_daemons import club_daemon
from bot.lab.loopback import ChildProcess
from bot.services.monitor.probe import fetch
from bot.thinker.opening import COMPILING
from tests.bot.fakes import FakeThinker, until
from tests.bot.services.mqtt.support import MOSQUITTO, amqtt_broker
from tests.config.image import PROJECT, Image, exec_form

COMPOSE, UNIT = PROJECT / "config/compose.yaml", PROJECT / "config/rollgammon.service"
TOOLS = Path(sys.executable).parent
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]


@pytest.fixture(scope="module")
def compiled_engine():
    """The image compiles its own, so these tests need not wait for the checkout's."""


def unit(key):
    return re.findall(rf"^{key}=(.*)", UNIT.read_text(), re.MULTILINE)


def complaints(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    return (done.stdout + done.stderr).strip() or done.returncode


def test_the_dockerfile_and_the_compose_file_pass_their_linters():
    assert not complaints(TOOLS / "hadolint", PROJECT / "Dockerfile")
    assert not complaints(TOOLS / "check-jsonschema", "--quiet", "--builtin-schema", "vendor.compose-spec", COMPOSE)


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed")
@pytest.mark.parametrize("mistake", ["", "Restat=always"])
def test_systemd_finds_fault_with_the_unit_only_if_a_mistake_is_put_in(tmp_path, mistake):
    text = UNIT.read_text().replace("/opt/rollgammon/bin", str(TOOLS)).replace("[Service]", f"[Service]\n{mistake}")
    (copy := tmp_path / UNIT.name).write_text(text)
    assert (UNIT.name in str(complaints("systemd-analyze", "verify", copy))) == bool(mistake)


def test_the_files_agree_and_expose_nothing():
    config = load_config(PROJECT / "config/container.toml")
    for stop_time in (SERVICES["daemon"]["stop_grace_period"], *unit("TimeoutStopSec")):
        assert 60 * int(stop_time.removesuffix("in").removesuffix("m")) > config.grace_seconds
    assert unit("ExecStart")[0].removeprefix("/opt/rollgammon/bin/").split() == exec_form("CMD")
    assert config.cluster.scheduler in SERVICES["worker"]["command"]
    assert {config.mqtt.host, config.servers[0].host_and_port[0]} <= SERVICES.keys()
    published = {name: service["ports"] for name, service in SERVICES.items() if "ports" in service}
    assert published == {"daemon": [f"127.0.0.1:9642:{config.monitor.port}"], "club": ["127.0.0.1:4321:4321"]}


@pytest.fixture
def image():
    # Not in tmp_path, which only its owner may enter.
    with tempfile.TemporaryDirectory(prefix="rollgammon-image-") as folder:
        (image := Image(Path(folder))).build()
        yield image


def broker_of(image):
    if not MOSQUITTO:
        return amqtt_broker(image.root, image.ports["1883"])
    text = (PROJECT / "config/mosquitto.conf").read_text().replace("listener 1883", "listener 1883 127.0.0.1")
    (config := image.root / "mosquitto.conf").write_text(image.here(text))
    return ChildProcess([MOSQUITTO, "-c", str(config)], image.root / "mosquitto.log", image.ports["1883"])


@pytest.mark.timeout(900)
async def test_the_commands_work_from_the_wheel_without_root_a_home_or_a_writable_install(image):
    """This is the one test that compiles the engine from nothing."""

    async def run(*command, **environment):
        return await asyncio.to_thread(image.run, command, **environment)

    async def logs(service, text):
        await until(lambda: re.search(text, service.log.read_text()) or not service.is_running, 600)
        assert service.is_running, service.log.read_text()

    look = (
        "import os, engine.jit as jit; print(os.getuid(), os.access(jit._ENGINE, os.W_OK), jit._ENGINE, jit._marker())"
    )
    user, can_write, engine, cache = (await run("python", "-c", look, NUMBA_CACHE_DIR=None)).stdout.split()
    assert (int(user), can_write) == (image.user or os.getuid(), "False")
    assert Path(engine).is_relative_to(image.prefix)
    assert Path(cache).is_relative_to(image.root / "tmp")

    async with AsyncExitStack() as stack:
        start = stack.enter_async_context
        worker = await start(image.container("worker", SERVICES["worker"]["command"]))
        for name, port in (("club", 4321), ("scheduler", 8786)):
            await start(image.container(name, SERVICES[name]["command"], port))
            assert (await run(*SERVICES[name]["healthcheck"]["test"][1:])).returncode == 0
        await start(broker_of(image))
        assert (await run(*exec_form("HEALTHCHECK"))).returncode == 1
        await logs(worker, "joined")

        daemon = await start(image.container("daemon", exec_form("CMD")))
        await logs(daemon, "(?s)(?=.*online as RollBot)(?=.*Connected to the MQTT)(?=.*Dask workers: 1)")
        assert (COMPILING in worker.log.read_text(), COMPILING in daemon.log.read_text()) == (True, False)
        assert list(image.root.glob("var/cache/rollgammon/**/*.nbc"))
        assert (await run(*exec_form("HEALTHCHECK"))).stdout == "healthy\n"
        assert (await run(*unit("ExecReload")[0].split())).returncode == 0

        page = await asyncio.to_thread(fetch, MonitorSettings(port=image.ports["8642"]), "/", 60)
        assert "<html" in page

        config = exec_form("CMD")[-2:]
        await start(club_daemon(SimpleNamespace(address=image.here("club:4321")), bob := FakeThinker(), {"bob": {}}))
        assert (await run("rollgammon", "ctl", "invite", "bob", "5", "move_seconds=0.5", *config)).returncode == 0
        await logs(daemon, r"(?m) [1-9]\d* trials(?!.*fallback)")
        bob.gate.clear()  # so that the match stays unfinished
        daemon.send(signal.SIGTERM)
        await logs(daemon, "draining")
        await asyncio.sleep(0.1)  # past the moment in which two signals count as one
        daemon.send(signal.SIGTERM)
        await until(lambda: not daemon.is_running)

    assert daemon.process.returncode == 0
    assert "unfinished" in (await run("rollgammon", "history", *config)).stdout
