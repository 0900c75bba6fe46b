"""Files of version 1, recorded against the club in its misbehaving mode and the stand-in for bgammon.org."""

import pytest

from protocols import events
from protocols.bgammon import client as bgammon
from protocols.fibs import client as fibs
from protocols.fibs import reader
from protocols.fibs.options import Options
from tests.bot.operated import command_line
from tests.protocols.conversation.support import RECORDED, Notebook, assert_replays
from tests.protocols.fibs.support import GOOD_SETTINGS, STARTS
from tests.protocols.support import Bench

FIBS, BGAMMON = RECORDED / "club.txt", RECORDED / "bgammon.txt"


@pytest.mark.parametrize("file", [FIBS, BGAMMON], ids=lambda file: file.name)
def test_a_recorded_match_replays_to_its_end(file):
    kinds = [type(event) for event in assert_replays(file)]
    assert kinds.count(events.Moved) >= 5
    assert kinds.count(events.MatchEnded) == 1


def test_a_reader_that_forgets_half_a_line_is_caught(monkeypatch, capsys):
    feed = reader.Reader.feed

    def forgetful(self, data):
        self._text = ""
        return feed(self, data)

    monkeypatch.setattr(reader.Reader, "feed", forgetful)
    with pytest.raises(AssertionError, match="acts otherwise"):
        assert_replays(FIBS)
    status, printed = command_line(capsys, "replay", FIBS)
    assert status == 1
    assert printed.splitlines()[-1].startswith(f"{FIBS}:")


def test_a_last_step_that_is_left_out_is_named(tmp_path, capsys):
    lines = FIBS.read_text().splitlines()
    last = max(number for number, line in enumerate(lines, 1) if " bot " in line) - 1
    pasted = tmp_path / "pasted.txt"
    pasted.write_text("\n".join(lines[:last]))
    status, printed = command_line(capsys, "replay", "--quiet", pasted)
    assert status == 0
    assert f"{pasted}:{last}: this line has no end, so its step was left out" in printed
    with pytest.raises(AssertionError, match="has no end"):
        assert_replays(pasted)

    for whole in ("\n".join(lines[:last]) + "\n", "\n".join(lines[:last]) + "\n# seen twice", "\n".join(lines)):
        pasted.write_text(whole)
        status, printed = command_line(capsys, "replay", "--quiet", pasted)
        assert (status, printed.split()[0]) == (0, "Replayed")


def test_a_parser_that_crashes_is_shown_at_the_first_frame_that_it_cannot_read(monkeypatch, capsys):
    read = bgammon.read_frame
    monkeypatch.setattr(bgammon, "read_frame", lambda text: {}["Roll3"] if '"rolled"' in text else read(text))
    line = next(n for n, text in enumerate(BGAMMON.read_text().splitlines(), 1) if '"rolled"' in text)
    status, printed = command_line(capsys, "replay", "--quiet", BGAMMON)
    assert status == 1
    assert f"{BGAMMON}:{line}: the client fails: KeyError: 'Roll3'" in printed
    assert "Traceback" in printed
    assert "welcome" not in printed


def test_the_command_shows_what_the_client_made_of_a_clean_file(capsys, tmp_path):
    resaved = tmp_path / "mailed.txt"
    resaved.write_text(FIBS.read_text().rstrip(), encoding="utf-16", newline="\r\n")
    status, printed = command_line(capsys, "replay", resaved)
    assert (status, printed) == command_line(capsys, "replay", FIBS)
    assert status == 0
    assert "  = MatchEnded " in printed
    assert printed.endswith("with no failure, warning or difference.\n")


def test_the_command_exits_with_2_for_another_file(capsys):
    status, printed = command_line(capsys, "replay", __file__)
    assert status == 2
    assert "it is no conversation file" in printed


def live(path, *lines):
    notebook = Notebook()
    client = fibs.Client("alice", "sesame", Options(), None, 0.0)
    bench = Bench(notebook.recorder(client, 0.0, "fibs", "alice", "sesame"))
    try:
        for line in ("login:", GOOD_SETTINGS, *lines):
            bench.receive(f"{line}\r\n".encode("latin-1"))
        bench.wait(3600)
    finally:
        path.write_text(notebook.text)
    return path


def test_warnings_and_timers_come_again_and_chat_cannot_steer_the_terminal(tmp_path, capsys):
    file = live(tmp_path / "live.txt", "12 bob \x1b[2J\x9b\xe9", STARTS, "board:You:bob:\x1b5")
    assert_replays(file, "warns: cannot use what the server sent", "fails: LinkError: the server has not answered")
    assert command_line(capsys, "replay", file)[1].count(": the client ") == 1
    status, printed = command_line(capsys, "replay", "--keep-going", file)
    assert (status, printed.count(": the client ")) == (1, 2)
    assert "< 12 bob \\x1b[2J\\x9b\\xe9\\r\\n" in printed
    assert printed.replace("\n", "").isprintable()


def test_a_crash_on_a_live_server_is_reproduced_until_it_is_mended(tmp_path, monkeypatch):
    whole, file = reader.whole_message, tmp_path / "live.txt"
    with monkeypatch.context() as faulty:
        faulty.setattr(reader, "whole_message", lambda line: line.encode("ascii") and whole(line))
        with pytest.raises(UnicodeEncodeError):
            live(file, "12 bob ol\xe9")
        assert_replays(file, "fails: UnicodeEncodeError")
    assert assert_replays(file, "acts otherwise: recorded ! UnicodeEncodeError")[-1] == events.Told("bob", "ol\xe9")
