import asyncio
from contextlib import closing

import pytest

from bot.club.server import Club
from bot.club.settings import ClubSettings
from bot.config.settings import Config
from bot.daemon.events import TellReceived
from bot.lab.club_daemons import club_daemon
from bot.services.records.database import FILE_NAME, open_for_writing
from bot.services.tells import HELP, WORDS, Tells
from tests.bot.fakes import FakeThinker

ANSWERING = {"answer_tells": True, "operator": "Ann"}


class Asker:
    def __init__(self, state_dir, review=None, **keys):
        login = {"protocol": "fibs", "address": "127.0.0.1:1", "usernames": ["Easy", "Easy_II"], "password_env": "P"}
        server = {"name": "easy", **login, **ANSWERING, **keys}
        self.config = Config(state_dir=state_dir, servers=[server], review=review or {})
        self.now = 0.0
        self._tells = Tells(lambda: self.now)

    async def __call__(self, text, sender="bob", after=0):
        self.now += after
        return await self._tells.answer(self.config, TellReceived("easy-Easy", sender, text))


def add_match(state_dir, number, opponent="bob", ended_at=None, their_pr=None):
    with closing(open_for_writing(state_dir)) as database, database:
        database.execute(
            """INSERT INTO matches (number, id, server, player, opponent, length, started_at, ended_at, my_score,
            their_score) VALUES (?, ?, 'easy-Easy_II', 'Easy_II', ?, 5, 0, ?, 2, 5)""",
            (number, f"m{number}", opponent, ended_at),
        )
        if their_pr:
            values = (number, ended_at, their_pr)
            database.execute("INSERT INTO reviews VALUES (?, ?, 8.04, -0.5, 50, 1, 0, ?, 0.5, 50, 1, 0)", values)


@pytest.mark.parametrize("text", ["help", "HELP", " Help? ", '"help"'])
async def test_help_is_answered_however_it_is_typed(tmp_path, text):
    assert await Asker(tmp_path)(text) == HELP


@pytest.mark.parametrize(("keys", "words"), [({}, "full strength"), ({"strength": 8}, "My strength is PR 8.")])
async def test_about_says_who_runs_it_and_its_strength(tmp_path, keys, words):
    answer = await Asker(tmp_path, **keys)("about")
    assert "a computer program run by Ann." in answer
    assert words in answer


async def test_pr_is_of_the_players_last_finished_match_against_any_name_of_the_table(tmp_path):
    ask = Asker(tmp_path)
    assert await ask("pr") == "I have no record of a finished match with you."
    add_match(tmp_path, 1, ended_at=10, their_pr=12.34)
    add_match(tmp_path, 2, "Bob", ended_at=20, their_pr=1.0)
    add_match(tmp_path, 3)
    assert await ask("pr", after=60) == (
        "Your last match, against Easy_II, ended 5-2. Your PR was 12.3, with luck +0.50. The bot's PR was 8.0. "
        "A lower PR is better."
    )
    add_match(tmp_path, 4, ended_at=30)
    assert "has not been reviewed yet" in await ask("pr", after=60)
    assert "not set up to review" in await Asker(tmp_path, review={"enabled": False})("pr")


async def test_damaged_records_get_an_apology_that_names_no_path(tmp_path):
    (tmp_path / FILE_NAME).write_text("damaged " * 100)
    assert await Asker(tmp_path)("pr") == "Sorry, I cannot read my records just now."


async def test_no_answer_is_answered_and_neither_is_chat_or_a_blocked_player(tmp_path):
    ask = Asker(tmp_path, invitations={"block": ["Eve"]})
    answers = [await ask(word) for word in WORDS]
    assert all(answers)
    assert [await ask(text, "carol") for text in (*answers, "help me", "hi", "")] == [None] * 6
    assert await ask("help", "eve") is None


async def test_a_program_that_says_help_to_everything_is_soon_ignored(tmp_path):
    ask = Asker(tmp_path)
    assert [await ask("help", after=1) for _ in range(2)] == [HELP, None]
    assert [await ask("help", after=60) for _ in range(11)] == [HELP] * 9 + [None] * 2
    assert await ask("help", "carol") == await ask("help", after=3600) == HELP


async def test_a_crowd_gets_twelve_answers_a_minute(tmp_path):
    ask = Asker(tmp_path)
    assert [await ask("help", f"player{number}") for number in range(14)] == [HELP] * 12 + [None] * 2
    assert await ask("help", after=60) == HELP


async def test_at_the_club_only_a_bot_that_is_set_to_answers_and_two_of_them_stop_at_that():
    players = {"alice": ANSWERING, "bob": ANSWERING, "mute": {}}
    async with (
        Club(ClubSettings(port=0)) as club,
        club_daemon(club, FakeThinker(), players, listeners=[Tells().listen]) as daemon,
        asyncio.timeout(60),
    ):
        heard = []
        with daemon.stream.subscribe() as events:
            for recipient, text in (("mute", "help"), ("alice", "help")):
                daemon.tell("bob", recipient, text)
            async for event in events:
                if isinstance(event, TellReceived):
                    heard.append((event.sender, event.server, event.text))
                    if event.text == HELP:
                        daemon.tell("alice", "bob", "about")
                    if "run by" in event.text:
                        break
    assert heard[:3] == [("bob", "alice", "help"), ("alice", "bob", HELP), ("alice", "bob", "about")]
    assert [sender for sender, _, _ in heard[3:]] == ["bob"]
