"""Whole matches over a real WebSocket."""

import logging
import ssl
import subprocess

import pytest

from protocols import events
from protocols.bgammon.link import connect
from protocols.bgammon.options import Options
from protocols.link import LinkError, LoginError
from tests.protocols.bgammon.server import BOT, Server
from tests.protocols.support import Player, play, record_of_events, record_of_log


def options(**changes):
    return Options(**{"match_length": 1, "pause_seconds": 0.01} | changes)


@pytest.fixture
def certificate(tmp_path):
    path = tmp_path / "server.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(["openssl", *request.split(), *names, "-keyout", f"{path}.key", "-out", path], check=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path, f"{path}.key")
    return path, context


@pytest.mark.parametrize(("length", "matches"), [(1, 2), (7, 4)])
async def test_matches_follow_one_another_and_are_told_as_the_referee_saw_them(length, matches, caplog):
    server = Server(seed=length, matches=matches)
    async with server.listening() as url, connect(url, "alpha", None, options(match_length=length)) as link:
        seen = await play(link, Player(1, resigns=0.005), matches)
    assert seen[0] == events.LoggedIn("BOT_alpha")
    assert record_of_events(seen) == [
        entry for table in server.tables for entry in record_of_log(table.referee.log, BOT)
    ]
    assert server.refused == []
    assert not {"join", "rematch", "board"} & {command.split()[0] for command in server.commands}
    assert "WARNING" not in caplog.text


async def test_a_half_played_turn_is_finished_after_a_dropped_connection():
    server, seen = Server(drop_at_step=5), []
    async with server.listening() as url:
        with pytest.raises(LinkError):
            async with connect(url, "alpha", None, options()) as link:
                await play(link, Player(1), seen=seen)
        async with connect(url, "alpha", None, options(pause_seconds=5)) as link:
            await play(link, Player(2), seen=seen)
    assert [event.resumed for event in seen if isinstance(event, events.MatchStarted)] == [False, True]
    moves = [entry for entry in record_of_log(server.tables[0].referee.log, BOT) if entry[0] == "move"]
    assert len([event for event in seen if isinstance(event, events.Moved)]) == len(moves)
    assert (server.commands.count("reset"), server.refused) == (1, [])


async def test_an_account_plays_over_tls_and_its_password_is_not_logged(certificate, caplog):
    path, context = certificate
    caplog.set_level(logging.DEBUG)
    server = Server(password="sesame")
    async with server.listening(context) as url, connect(url, "alpha", "sesame", options(ca_file=path)) as link:
        seen = await play(link, Player(1))
    assert (seen[0], type(seen[-1])) == (events.LoggedIn("alpha"), events.MatchEnded)
    assert not any("sesame" in record.getMessage() for record in caplog.records if record.name != "websockets.server")


async def test_a_certificate_that_nobody_vouches_for_is_refused(certificate):
    server = Server()
    async with server.listening(certificate[1]) as url:
        with pytest.raises(LinkError, match="certificate"):
            async with connect(url, "alpha", "sesame"):
                pass
    assert server.commands == []


async def test_a_missing_ca_file_is_named(certificate, tmp_path):
    async with Server().listening(certificate[1]) as url:
        with pytest.raises(LoginError, match=r"absent\.pem"):
            async with connect(url, "alpha", None, options(ca_file=tmp_path / "absent.pem")):
                pass


async def test_a_wrong_password_is_final():
    async with Server(password="sesame").listening() as url, connect(url, "alpha", "wrong") as link:
        with pytest.raises(LoginError, match="No account"):
            await play(link, Player(1))
