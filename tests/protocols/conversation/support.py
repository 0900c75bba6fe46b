"""Conversation files as tests, and a recorder that writes to memory.

To make a test of a reported file, put it in `recorded/`. It holds the faulty conduct too, so name what the mended
client does instead:

    def test_the_join_prompt_is_answered():
        assert_replays("join-prompt.txt", "57: acts otherwise: recorded nothing more; now > join")
"""

from pathlib import Path

from bot.lab.replaying import replay_file
from protocols.conversation.lines import HEADING, read_entries
from protocols.conversation.recorder import ConversationRecorder
from protocols.conversation.replay import replay
from protocols.conversation.values import ClientSetup

RECORDED = Path(__file__).parent / "recorded"


def assert_replays(file, *expected):
    """Each finding, as "line: text", must contain its expected text. Returns the client's events.

    Once the client rightly acts otherwise, the rest of the file is not about it, so the replay ends there.
    """
    events, found = [], []
    for step in replay_file(RECORDED / file, found.append):
        events += step.events
        found += [f"{step.entry.line}: {finding}" for finding in step.findings]
        if found and "acts otherwise" in found[-1]:
            break
    assert len(found) == len(expected), found
    assert all(text in finding for text, finding in zip(expected, found, strict=True)), found
    return events


def findings(entries):
    return [f"{step.entry.line}: {finding}" for step in replay(entries) for finding in step.findings]


class Notebook:
    def __init__(self, part_bytes=10**9):
        self.part_bytes, self.texts = part_bytes, [HEADING]

    def write(self, text, begins_part):
        self.texts.append(text)

    def needs_recap(self):
        return False

    def recorder(self, client, now, protocol, name, password, state=None, **settings):
        who = {"protocol": protocol, "name": name, "has_password": bool(password)}
        account = ClientSetup(release="1", address="test", settings=settings, state=state, **who)
        return ConversationRecorder(client, now, 1.8e9 + now, account, password, self)

    @property
    def text(self):
        return "".join(self.texts)

    @property
    def entries(self):
        return read_entries(self.text)
