"""`check-config --connect`, and the same advice in the daemon's log, against servers on loopback."""

import asyncio
import json
import logging
import socket
import ssl
from contextlib import asynccontextmanager, closing, suppress
from pathlib import Path

import pytest
from distributed import Scheduler, Worker
from websockets.asyncio.server import serve

from bot.club.server import Club
from bot.club.settings import ClubSettings
from bot.cluster import check, pool
from bot.config.load import load_config
from bot.config.time_control import PRESETS
from bot.daemon import login_check
from bot.daemon.daemon import Daemon
from bot.daemon.state import ServerMemory, UnfinishedMatch, locked, write_state
from bot.lab.club_daemons import club_daemon
from bot.lab.loopback import free_port, mosquitto
from bot.services.event_log import log_events
from bot.services.opening import open_services
from engine.errors import InputError
from tests.bot.cluster.support import certificate
from tests.bot.fakes import FakeThinker, until
from tests.bot.operated import operated, typed
from tests.bot.services.mqtt.support import MOSQUITTO, needs_mosquitto, new_broker, observing
from tests.protocols.bgammon.server import Server, frame

PASSWORD = "sesame"
PATIENT, HURRIED = 120, 1
"""Time limits: for what answers, and for what never will."""


@pytest.fixture(autouse=True)
def in_a_folder_with_a_password(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TEST_PASSWORD", PASSWORD)


@pytest.fixture
async def club():
    async with Club(ClubSettings(port=0, seed=1)) as club:
        yield club


def write_config(address, more=""):
    keys = {"name": "there", "protocol": "bgammon" if "://" in address else "fibs", "address": address}
    keys |= {"username": "RollBot", "password_env": "TEST_PASSWORD"}
    lines = (f"{key} = {json.dumps(value)}" for key, value in keys.items())
    (path := Path("bot.toml")).write_text("\n".join(["[[servers]]", *lines, more]))
    return path


@pytest.fixture
def connect(capsys):
    async def run(address, more="", seconds=PATIENT):
        """The exit status and the last line."""
        path = write_config(address, more)
        status, printed = await typed(capsys, "check-config", path, "--connect", "--timeout", seconds)
        assert PASSWORD not in printed
        return status, printed.splitlines()[-1]

    return run


@asynccontextmanager
async def tcp(attend):
    async def closed_after(reader, writer):
        with closing(writer), suppress(ConnectionError):
            await attend(reader, writer)

    async with await asyncio.start_server(closed_after, "127.0.0.1", 0) as server:
        yield f"127.0.0.1:{server.sockets[0].getsockname()[1]}"


async def stay_silent(reader, _):
    await reader.read()


async def hang_up(*_):
    pass


@asynccontextmanager
async def bgammon_that_refuses(reason):
    async def talk(link):
        await link.recv()
        await link.send(frame("notice", Message=f"Connection terminated: {reason}"))

    async with serve(talk, "127.0.0.1", 0) as server:
        yield f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}"


def server_tls(files):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(files["cert_file"], files["key_file"])
    return context


async def test_the_config_of_init_logs_in_at_the_club_and_leaves_no_state(club, capsys, monkeypatch):
    await typed(capsys, "init")
    path = Path("rollgammon.toml")
    path.write_text(path.read_text().replace("127.0.0.1:4321", club.address))  # noqa: ASYNC240
    monkeypatch.delenv("ROLLGAMMON_PASSWORD", raising=False)
    status, printed = await typed(capsys, "check-config", path, "--connect")
    assert (status, "ROLLGAMMON_PASSWORD is not set. Export it" in printed) == (2, True)
    monkeypatch.setenv("ROLLGAMMON_PASSWORD", PASSWORD)
    status, printed = await typed(capsys, "check-config", path, "--connect", "--timeout", PATIENT)
    assert (status, printed.splitlines()[-1]) == (0, "ok     server club: logged in as RollBot, and left")
    assert not Path("state").exists()  # noqa: ASYNC240


async def test_on_fibs_it_neither_gets_ready_nor_joins_though_invited_at_once(club, connect):
    heard, has_left = [], asyncio.Event()

    async def relay(reader, writer):
        club_reader, club_writer = await asyncio.open_connection(*club.address.split(":"))
        with closing(club_writer):
            writer.write(await club_reader.readuntil(b"login: "))
            club_writer.write(await reader.readline())
            writer.write(await club_reader.readuntil(b"\n6\r\n") + b"bob wants to resume a saved match with you.\r\n")
            heard.extend((await reader.read()).decode().splitlines())
            has_left.set()

    async with tcp(relay) as address:
        assert (await connect(address, "conversation_file = 'said.jsonl'"))[0] == 0
        await has_left.wait()
    assert "ROLLGAMMON CLUB" in await asyncio.to_thread(Path("said.jsonl").read_text)
    assert [command for command in heard if command != "set boardstyle 3"] == ["bye"]


async def test_a_running_daemon_keeps_its_match_and_its_broker(club, connect, tmp_path, monkeypatch):
    (slow := FakeThinker()).gate.clear()
    async with new_broker(tmp_path) as broker, observing(broker) as observer:
        mqtt = f"[mqtt]\nport = {broker.port}\ncommands = true"
        config = load_config(write_config(club.address, mqtt))
        with locked(config.state_dir):
            async with operated(config, slow) as daemon, club_daemon(club, slow, {"bob": {}}) as bob:
                bob.invite(None, "RollBot", 5, "move_seconds=3600")
                await observer.first("events/match_started")
                monkeypatch.delenv("TEST_PASSWORD")  # as in an operator's shell, beside a service
                assert await connect(club.address, mqtt) == (0, f"ok     broker: connected to 127.0.0.1:{broker.port}")
                assert "not tried, since a daemon is using" in (await connect(club.address))[1]
                assert (await observer.ask({"id": "1", "command": "pause"}))["ok"]
                assert (len(daemon.status().tables), observer.on("events/match_interrupted")) == (1, [])
                assert all(status["online"] for status in observer.on("status"))


async def test_on_bgammon_it_creates_no_match_and_takes_no_kept_seat(connect, monkeypatch):
    server = Server(password=PASSWORD)
    async with server.listening() as url:
        assert await connect(url) == (0, "ok     server there: logged in as RollBot, and left")
        with locked(Path("state")):
            assert "not tried, since a daemon is using" in (await connect(url))[1]
        memory = ServerMemory(matches={"Guest_beta": UnfinishedMatch.under(PRESETS["default"], "id", 5)})
        write_state(Path("state/servers/there.json"), memory.model_dump_json())
        assert "could rejoin the unfinished match with Guest_beta" in (await connect(url))[1]
        assert [command.split()[0] for command in server.commands] == ["loginjson"]
        monkeypatch.setattr(login_check, "SEAT_SECONDS", 0)
        assert "logged in" in (await connect(url))[1]


@pytest.fixture(params=["check-config", "log"])
def failure(request, connect, caplog):
    """What the operator reads when this address is tried."""

    async def of_the_check(address, more=""):
        status, line = await connect(address, more)
        assert (status in (1, 2), line.split()[0]) == (True, "FAILED")
        return line

    async def of_the_daemon(address, more=""):
        caplog.clear()
        daemon = Daemon(load_config(write_config(address, more)), FakeThinker())
        # The previous daemon's login may end late and displace this one's, which says nothing of the broker.
        source = "bot.services.mqtt" if "[mqtt]" in more else "bot.services"

        def warnings():
            return [one.getMessage() for one in caplog.records if one.name.startswith(source)]

        with caplog.at_level(logging.WARNING, "bot"):
            async with open_services(daemon) as services:
                running = asyncio.create_task(daemon.run([log_events, *services]))
                await until(warnings)
                daemon.stop()
                with suppress(InputError):
                    await running
        assert PASSWORD not in "".join(warnings())
        return warnings()[0]

    return of_the_check if request.param == "check-config" else of_the_daemon


async def test_an_unknown_host_and_a_closed_port(failure, monkeypatch):
    port = free_port()
    assert f"start `rollgammon club --port {port}`" in await failure(f"localhost:{port}")
    assert "Nothing listens on that port" in await failure(f"wss://127.0.0.1:{port}")

    def unknown(*_, **__):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    monkeypatch.setattr(socket, "getaddrinfo", unknown)
    for address in (f"localhost:{port}", f"wss://localhost:{port}"):
        assert "The host is unknown: check its spelling" in await failure(address)


async def test_a_wrong_password(failure, club, connect, monkeypatch):
    await connect(club.address)
    monkeypatch.setenv("TEST_PASSWORD", f"not-{PASSWORD}")
    assert "the password in TEST_PASSWORD. To open an account" in await failure(club.address)
    assert (await connect(club.address))[0] == 2
    with monkeypatch.context() as patch:
        patch.setenv("TEST_PASSWORD", f"open {PASSWORD}")
        assert "without spaces. Correct that" in await failure(club.address)
    async with Server(password=PASSWORD).listening() as url:
        assert "the password in TEST_PASSWORD; without" in await failure(url)


@pytest.mark.parametrize(
    ("reason", "advice"),
    [
        ("That username is already in use.", "Stop the other program of that name"),
        ("You are banned.", "Ask the server's administrator"),
        ("Due to ongoing abuse, guests are locked out.", "Register an account"),
        ("Invalid username: too plain", "Choose another username"),
        (f"Failed to log in: {PASSWORD}", "***. Check username"),
        ("Something new.", "Check `address`, and the log"),
    ],
)
async def test_bgammons_refusals(failure, reason, advice):
    async with bgammon_that_refuses(reason) as url:
        assert advice in await failure(url)


async def test_another_protocol_on_the_port(failure, club):
    assert "may not speak bgammon's WebSocket protocol" in await failure(f"ws://{club.address}")
    assert "a port without TLS needs ws://" in await failure(f"wss://{club.address}")
    async with tcp(hang_up) as address:
        assert "may not speak FIBS" in await failure(address)


async def test_tls_that_does_not_fit(failure, tmp_path):
    files = certificate(tmp_path, "elsewhere")
    async with Server().listening(server_tls(files)) as url:
        assert "put its authority in ca_file" in await failure(url)
        assert "the host name that the certificate" in await failure(url, f"ca_file = '{files['ca_file']}'")
        assert "a TLS port needs wss://" in await failure(url.replace("wss", "ws"))


async def test_whatever_stays_silent_is_given_up(capsys):
    async with tcp(stay_silent) as address:
        more = f"""[[servers]]\nname = "web"\nprotocol = "bgammon"\naddress = "ws://{address}"\nusername = "a"
            [mqtt]\nport = {address.split(":")[1]}\n[cluster]\nscheduler = "{address}"
        """
        path = write_config(address, more)
        status, printed = await typed(capsys, "check-config", path, "--connect", "--timeout", HURRIED)
    assert status == 1
    for line, protocol in zip(printed.splitlines()[-4:], ("FIBS", "bgammon", "MQTT", "Dask"), strict=True):
        assert (line.split()[0], f"speak {protocol}" in line.replace("speaks", "speak")) == ("FAILED", True)


@needs_mosquitto
async def test_a_broker_that_is_absent_or_wants_a_password_or_has_no_tls(failure, club, connect, tmp_path):
    await connect(club.address)  # opens the account, which two logins may not do at once
    assert "start the broker" in await failure(club.address, f"[mqtt]\nport = {free_port()}")
    async with mosquitto(MOSQUITTO, tmp_path, "allow_anonymous false") as broker:
        mqtt = f"[mqtt]\nport = {broker.port}\n"
        assert "Set username and password_env under [mqtt]" in await failure(club.address, mqtt)
        login = "username = 'me'\npassword_env = 'TEST_PASSWORD'"
        assert "the password in TEST_PASSWORD under [mqtt]" in await failure(club.address, mqtt + login)
        assert "a plain port needs tls = false" in await failure(club.address, mqtt + "tls = true")


async def test_the_scheduler_and_its_workers(club, connect, monkeypatch):
    def cluster(address):
        return f"[cluster]\nscheduler = '{address}'"

    assert "start `dask scheduler`" in (await connect(club.address, cluster(f"127.0.0.1:{free_port()}")))[1]
    on_loopback = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with Scheduler(port=0, **on_loopback) as scheduler:
        more = cluster(scheduler.address)
        status, line = await connect(club.address, more)
        assert (status, f"`rollgammon worker --scheduler {scheduler.address}`" in line) == (1, True)
        async with Worker(scheduler.address, nthreads=1, **on_loopback):
            assert await connect(club.address, more) == (
                0,
                "ok     scheduler: 1 worker with this version of Rollgammon",
            )
            # Pickled by value, so that each end can answer in its own way.
            monkeypatch.setattr(check, "version", lambda dask_worker=None: "old" if dask_worker else "new")
            assert "runs rollgammon old, but" in (await connect(club.address, more))[1]
            monkeypatch.setattr(check, "version", lambda: __import__("a_package_that_is_absent"))
            assert "it lacks Rollgammon" in (await connect(club.address, more))[1]


async def test_the_daemon_says_what_to_do_about_its_scheduler(caplog, monkeypatch):
    monkeypatch.setattr("bot.cluster.client.CONNECT_SECONDS", 0.5)
    absent = pool.Pool(f"tcp://127.0.0.1:{free_port()}", check.security_from(None), None, None)
    calling = asyncio.create_task(absent.keep_connected())
    await until(lambda: "start `dask scheduler`" in caplog.text)
    await pool._stop(calling)


@pytest.mark.parametrize("words", ["--timeout 0", "--timeout nan", "--config bot.toml"])
def test_a_bad_option_gets_one_line(rollgammon, words):
    status, _, errors = rollgammon("check-config", write_config("127.0.0.1:1"), *words.split())
    assert (status, errors.count("\n"), words.split()[0] in errors) == (2, 1, True)
