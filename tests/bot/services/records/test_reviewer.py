import asyncio
import json
import threading
import time
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest

from bot.club.server import Club
from bot.club.settings import ClubSettings
from bot.lab.club_daemons import club_daemon
from bot.services.records import review_thread, reviewer
from bot.services.records.matches import list_matches, read_match
from bot.services.records.totals import Selection, one_player
from engine.review import match as reviewing
from engine.review.appraiser import Appraiser
from tests.bot.fakes import FakeThinker
from tests.bot.operated import alice_config, command_line, operated
from tests.bot.services.records.support import execute, frozen_records


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(reviewer, "SETTLE_SECONDS", 0.01)
    monkeypatch.setattr(reviewer, "LOOK_SECONDS", 0.1)


async def until(condition):
    async with asyncio.timeout(120):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.02)


def reviewed(folder):
    return [match for match in list_matches(folder) if match.my_luck is not None]


@asynccontextmanager
async def alice_and_bob(folder, bobs_thinker=None, **review):
    async with (
        Club(ClubSettings(port=0, seed=1)) as club,
        club_daemon(club, bobs_thinker or FakeThinker(), {"bob": {}}) as bob,
        operated(alice_config(club, folder, review={"seconds": 0, **review})) as alice,
    ):
        yield alice, bob


@pytest.mark.parametrize("tells", [False, True])
async def test_a_finished_match_is_reviewed_and_the_opponent_is_told_only_if_asked(tmp_path, monkeypatch, tells):
    heard = []
    monkeypatch.setattr(
        "bot.daemon.tournament.entrant.Entrant.hear", lambda _, sender, text, is_private: heard.append((sender, text))
    )
    frozen_records(tmp_path)  # with an old match against bob, of which he is never told
    execute(tmp_path, "UPDATE matches SET ended_at = 1 WHERE won")
    async with alice_and_bob(tmp_path, **({"tell_opponents": True} if tells else {})) as (alice, bob):
        bob.invite(None, "alice", 1)
        await until(lambda: len(reviewed(tmp_path)) == 2)
        await until(lambda: not tells or any("PR" in text for _, text in heard))
        alice.tell("alice", "bob", "That is all.")
        await until(lambda: ("alice", "That is all.") in heard)
    match = reviewed(tmp_path)[0]
    ours, theirs = reviewing.review_match(read_match(tmp_path, match.id).transcript, Appraiser(seconds=0))["players"]
    assert (match.my_pr, match.my_luck, match.their_pr, match.their_luck) == (
        ours["pr"],
        ours["luck"],
        theirs["pr"],
        theirs["luck"],
    )
    told = [text for _, text in heard if "PR" in text]
    assert [text.startswith(f"In our 1-point match your PR was {theirs['pr']:.1f} ") for text in told] == [True] * tells


async def test_a_review_goes_on_beside_a_running_match_but_only_in_spare_time(tmp_path, monkeypatch):
    real, steps, may_finish, has_spare_time = reviewing.review_match, [], threading.Event(), [False]

    def slow(match, appraiser):
        while not (appraiser.is_cancelled() or may_finish.is_set()):
            steps.append(1)
            time.sleep(0.001)
        return real(match, appraiser)

    async def count_steps():
        before = len(steps)
        await asyncio.sleep(5 * review_thread.POLL_SECONDS)
        return len(steps) - before

    idle = FakeThinker().status()
    monkeypatch.setattr(FakeThinker, "status", lambda _: replace(idle, has_spare_time=has_spare_time[0]))
    monkeypatch.setattr(reviewing, "review_match", slow)
    frozen_records(tmp_path)
    never_moves = FakeThinker()
    never_moves.gate.clear()
    async with alice_and_bob(tmp_path, never_moves) as (alice, bob):
        bob.invite(None, "alice", 5)
        await until(lambda: alice.status().tables)
        assert (await count_steps(), steps) == (0, [])
        has_spare_time[0] = True
        await until(lambda: steps)
        has_spare_time[0] = False
        async with asyncio.timeout(60):
            while await count_steps():
                pass
        may_finish.set()
        has_spare_time[0] = True
        await until(lambda: reviewed(tmp_path))
        assert alice.status().tables


async def test_a_damaged_record_holds_up_no_other(tmp_path, caplog):
    frozen_records(tmp_path)
    execute(tmp_path, "UPDATE matches SET ended_at = 1; UPDATE decisions SET position = 'x' WHERE match = 2")
    async with alice_and_bob(tmp_path):
        await until(lambda: reviewed(tmp_path))
    assert [match.opponent for match in reviewed(tmp_path)] == ["bob"]
    assert caplog.text.count("cannot be reviewed") == 1


def test_history_shows_a_review_while_the_match_has_the_end_that_was_reviewed(tmp_path, capsys):
    def history(*words):
        return command_line(capsys, "history", *words, "--state-dir", tmp_path)[1]

    frozen_records(tmp_path, 2)
    titles, row = history().splitlines()
    assert titles.endswith("my PR  their PR  my luck  their luck")
    assert row.split()[-4:] == ["12.50", "20.00", "+1.25", "-0.50"]
    assert [json.loads(history(view, "--json"))["their_pr"] for view in ("matches", "opponents")] == [20, 20]
    execute(tmp_path, "UPDATE matches SET ended_at = ended_at + 60")
    assert "PR" not in history()


async def test_a_match_of_which_an_earlier_release_kept_only_totals_gets_its_details(tmp_path):
    def report():
        return one_player(tmp_path, ["alice"], Selection(), "month")

    frozen_records(tmp_path, 2)
    assert (report()["pr"], report()["by_position"]) == (12.5, [])
    async with alice_and_bob(tmp_path):
        await until(lambda: report()["by_position"])
    assert report()["pr"] == reviewed(tmp_path)[0].my_pr != 12.5
