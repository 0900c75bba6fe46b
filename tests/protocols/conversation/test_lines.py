from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.errors import UnreadableError
from protocols.conversation.lines import HEADING, HEARD, ConversationEntry, read_entries, write_entry
from protocols.conversation.replay import replay

CONNECT = (
    '2026-01-02T03:04:05.678Z connect {"release": "1", "protocol": "fibs", "address": "a:1", "name": "alice", '
    '"has_password": true, "settings": {}, "clock_ms": 1, "started_at": 0}\n'
)
START, TIME = HEADING + CONNECT, "2026-01-02T03:04:05.679Z"
TEXTS = st.text(st.sampled_from(" \n\r\\x<#\0\x1b\x7f\x85\xff\u202e\u2028\ud800\U0001f3b2"))


@settings(derandomize=True, max_examples=200, deadline=None)
@given(TEXTS, TEXTS)
def test_any_text_is_written_as_printable_ascii_and_read_back_exactly(heard, sent):
    entry = ConversationEntry(1767323045679, HEARD, heard, [(">", sent)])
    text = write_entry(entry)
    assert text.startswith(f"{TIME} <")
    assert all(line.isascii() and line.isprintable() and line == line.rstrip() for line in text.split("\n"))
    assert read_entries(START + text)[1:] == [replace(entry, line=3)]


@pytest.mark.parametrize("torn", [f"{TIME} < You ro", f"{TIME} < login:\\x20\n  > log", "2026-01"])
def test_an_entry_that_was_torn_at_the_end_is_left_out(torn):
    assert read_entries(START + torn) == read_entries(START)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is no conversation file"),
        ("rollgammon conversation 2\n", "of version 2, and this release reads only version 1"),
        (HEADING, "it holds no connection"),
        (f"{HEADING}{TIME} wake\n", "line 2: no connect or recap line comes before it"),
        (START.replace("fibs", "ftp"), "line 2: protocol: Input should be"),
        (START.replace("{}", '{"stall_seconds": "long"}'), "line 2: the name or the settings cannot be used"),
        (f"{START}the rest of a line\n", "line 3: .* was a long line wrapped?"),
        (f"{START}{TIME} < \\q\n", "line 3: a backslash begins no escape"),
        (f"{START}{TIME} < \\u20ac\n", "line 3: FIBS sends bytes"),
        (f"{START}{TIME} < \x1b[2J\n", "line 3: .* not printable ASCII"),
        (f"{START}{TIME} bot Cheat\n", "line 3: there is no action 'Cheat'"),
        (f"{START}{TIME} bot Resign\n", "line 3: multiple: Field required"),
        (f"{START}{TIME} wake\n= Told [1]\n", "line 4: a name and a JSON object"),
        (f"{START}{TIME} wake\n= Told {'[' * 100_000}\n", "line 4: "),
        (f"{START}03:04:05 wake\n", "line 3: '03:04:05' is not a time"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_file_that_cannot_be_used_is_refused_with_its_line(text, message):
    with pytest.raises(UnreadableError, match=message):
        list(replay(read_entries(text)))
