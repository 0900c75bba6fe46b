import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from protocols.actions import Tell
from protocols.bgammon import client as bgammon
from protocols.bgammon.options import Options as BgammonOptions
from protocols.conversation.lines import HEARD
from protocols.conversation.masking import Secrets
from protocols.fibs import client as fibs
from protocols.fibs.options import Options
from tests.protocols.bgammon.server import frame
from tests.protocols.conversation.support import Notebook, findings
from tests.protocols.fibs.support import GOOD_SETTINGS
from tests.protocols.support import Bench

PASSWORD = 'Qz"7\\kJ$'
SERVER = (
    "login Rollgammon 1008 alice {password}\r\n1 alice 1280267383 {host}\r\n"
    + GOOD_SETTINGS
    + "\r\n3\r\n4\r\n5 bob - - 1 0 1500.00 5 0 1280267383 {host} 3DFiBs {mail}\r\n6\r\n12 bob is it {password}?\r\n"
)
SAID = SERVER.format(password=PASSWORD, host="home.example.net", mail="bob@example.org").encode()


def at_fibs(pieces, password=PASSWORD):
    notebook = Notebook()
    client = fibs.Client("alice", password, Options(), None, 0.0)
    bench = Bench(notebook.recorder(client, 0.0, "fibs", "alice", password))
    for piece in (b"login: ", *pieces):
        bench.receive(piece)
    bench.act(Tell("bob", f"yes, {password}"))
    bench.wait(1)
    bench.machine.end(f"cut off after {password!r}", bench.now)
    return notebook


def heard(notebook):
    return [entry.text for entry in notebook.entries if entry.mark == HEARD][1:]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.sets(st.integers(1, len(SAID) - 1), max_size=45))
def test_secrets_are_masked_however_the_reads_were_split_and_the_splits_are_kept(cuts):
    bounds = [0, *sorted(cuts), len(SAID)]
    notebook = at_fibs([SAID[bounds[n] : bounds[n + 1]] for n in range(len(cuts) + 1)])
    assert "".join(heard(notebook)) == SERVER.format(password="_masked_", host="_masked_", mail="_masked_")
    assert len(heard(notebook)) == len(cuts) + 1
    assert not [secret for secret in ("Qz", "kJ", "example") if secret in notebook.text]
    assert "> tell bob yes, _masked_" in notebook.text
    assert findings(notebook.entries) == []


@pytest.mark.parametrize("before", range(40, 50))
def test_a_line_that_is_too_slow_to_wait_for_shows_two_characters_of_a_password_at_most(before):
    notebook = at_fibs([b"."] * before + [bytes([byte]) for byte in PASSWORD.encode()] + [b"\r\n"])
    assert "".join(heard(notebook)).replace("_masked_", "").strip(".\r\n") in ("", "Q", "Qz")


@pytest.mark.parametrize("echo", [b'Qz\xff\xfb\x01"7\x07\\kJ$\r\n', b'qz"7\\KJ$\r\n', b'Qz"7\\k'])
def test_a_password_is_masked_among_telnet_codes_in_other_case_and_cut_off(echo):
    assert "".join(heard(at_fibs([b"> ", echo]))).strip() == "> _masked_"


def test_a_password_that_is_our_name_is_masked_there_too_and_the_replay_follows():
    notebook = at_fibs([SAID], password="alice")
    assert "alice" not in notebook.text
    assert findings(notebook.entries) == []


def test_on_bgammon_a_password_is_masked_in_every_spelling_and_so_is_a_tables():
    password, notebook = 'zé "<qq', Notebook()
    client = bgammon.Client("alpha", password, BgammonOptions(), 0.0)
    bench = Bench(notebook.recorder(client, 0.0, "bgammon", "alpha", password))
    bench.receive(frame("welcome", PlayerName="alpha"))
    bench.receive(f"notice Unknown command: {password.replace(' ', '_')}")
    bench.receive(frame("say", "bob", Message=password).replace("<", "\\u003C"))
    bench.receive(json.dumps({"Type": "ping", "Message": password}, ensure_ascii=False))
    bench.receive(frame("list", Games=[{"Password": 'ta"ble'}, {"Password": False}]))
    assert bench.sent[0].endswith(password)
    assert not [secret for secret in ("qq", "ble") if secret in notebook.text]
    assert json.loads(notebook.entries[-1].text)["Games"] == [{"Password": "_masked_"}, {"Password": False}]
    assert findings(notebook.entries) == []


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        ("password old new new\r\n", "password _masked_\r\n"),
        ("create private word 5 0", "create private _masked_"),
        ("join 3 word", "join 3 _masked_"),
        ("join bob\r\n", "join bob\r\n"),
    ],
)
def test_other_commands_lose_their_passwords(command, shown):
    assert Secrets("fibs", None).masked_command(command) == shown


def test_an_address_loses_its_query():
    assert Secrets("bgammon", None).masked_note("wss://host/?key=1 ended") == "wss://host/?_masked_ ended"
