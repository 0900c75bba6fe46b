"""The page in headless Chromium."""

import asyncio
import os
import re
import signal
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from playwright.async_api import expect

from bot.club.server import Club
from bot.club.settings import ClubSettings, TournamentSettings
from bot.config.operations import WebSettings
from bot.config.thinking import ClusterSettings, EngineSettings
from bot.config.time_control import Clock
from bot.daemon.events import ClockChanged, Happened, MatchInfo, Round, Thinking, TournamentChanged
from bot.lab.club_daemons import club_daemon
from bot.services.records.matches import list_matches, read_match
from bot.services.records.tournaments import list_tournaments
from bot.thinker.opening import open_thinker
from bot.web import browser as pacing
from bot.web.play.terms import Terms
from bot.web.site import Site
from engine.rules.plays import legal_plays
from engine.rules.position import OPENING
from engine.rules.stakes import Situation, Stakes
from engine.search.verdicts import Candidate, PlayVerdict
from protocols import events as wire
from tests.bot.fakes import EVEN, FakeThinker, until
from tests.bot.web.pages import IN_CHROMIUM, MARKUP, fits, tap
from tests.bot.web.support import PERSON_OPENS_WITH_52, serving

pytestmark = IN_CHROMIUM


async def test_a_tournament_match_at_the_club_is_watched_to_its_end(page):
    site, thinker = Site(WebSettings(port=0)), FakeThinker()
    legal_plays(OPENING, (3, 1))
    thinker.gate.clear()
    players = {name: {"tournaments": {}} for name in ("alice", "bob")}
    async with Club(ClubSettings(port=0, seed=1)) as club, club_daemon(club, thinker, players, listeners=[site.serve]):
        await page.goto(site.address)
        await expect(page.get_by_text("No match is running")).to_be_visible()
        await expect(page.locator(".servers .light[data-state=good]")).to_have_text(["alice", "bob"])
        club.director.open(TournamentSettings(id=1, title="Cup", players=2, lengths=[1], time_controls=["casual"]))
        await expect(page.locator(".pairing.open bdi")).to_have_count(2)
        await expect(page.locator("#watch .pips")).to_have_text(["167 pips"] * 2)
        await expect(page.locator("#watch .table .die")).to_have_count(2)
        await expect(page.locator("#watch .clock.running")).to_have_text(re.compile(r"[23]:\d\d"))
        thinker.gate.set()
        await expect(page.locator("#watch .banner")).to_contain_text("wins the match")
        winner = (await page.locator("#watch .banner").text_content()).split()[0]
        await expect(page.locator(".pairing .won bdi")).to_have_text(winner)
        await expect(page.locator(".matches a")).to_have_count(0)  # the two logins' views are of one match
        await expect(page.locator("#watch .tournaments .heading")).to_contain_text(f"{winner}: place 1 of 2")
        await expect(page.locator("#watch .pips", has_text=re.compile("^0 pips"))).to_have_count(1)
        assert await fits(page)
    await expect(page.locator("#link")).to_have_text("Offline")


async def test_intervals_shrink_losers_fade_and_the_clock_ticks(page, tmp_path):
    match, situation = MatchInfo("m", "club", "bot", "ann", 5), Situation(OPENING, Stakes(5), (3, 1))
    plays = legal_plays(OPENING, (3, 1))
    early = [Candidate(plays[rank], 0.1 - rank / 50, 0.02, 10, None) for rank in range(3)]
    late = [replace(one, error=0.004, pruned=why) for one, why in zip(early, (None, "close", "worse"), strict=True)]
    interval = page.locator("#watch .leader .interval")
    async with serving(tmp_path) as (daemon, site):
        await page.goto(site.address)
        daemon.stream.publish(ClockChanged(match, "ten minutes", False, Clock(600), None, "us", 0))
        daemon.stream.publish(Thinking(match, "move", situation, PlayVerdict(tuple(early), 16, 30, EVEN)))
        await expect(page.locator("#watch .candidates .figure")).to_have_text(["+0.100", "+0.080", "+0.060"])
        await expect(page.locator("#watch .plan .arrow")).to_have_count(2)
        wide = (await interval.bounding_box())["width"]
        daemon.stream.publish(Thinking(match, "move", situation, PlayVerdict(tuple(late), 16, 30, EVEN)))
        reasons = page.locator("#watch .pruned .detail")
        await expect(reasons).to_have_text(["out: too close to matter", "out: worse by 0.040"])
        assert (await interval.bounding_box())["width"] == pytest.approx(wide / 5, rel=0.05)
        overtaken = PlayVerdict((early[2], early[0], early[1]), 16, 30, EVEN)
        daemon.stream.publish(Thinking(match, "move", situation, overtaken))
        await expect(page.locator("#watch .candidates .figure")).to_have_text(["+0.060", "+0.100", "+0.080"])
    await expect(page.locator("#link")).to_have_text("Offline")
    clock = page.locator("#watch .near .clock")
    await expect(clock).not_to_have_text(await clock.text_content())


async def test_history_lists_a_tournament_with_its_rounds_as_text(page, tmp_path):
    rounds = Round(1, None, 3, "bye"), Round(2, MARKUP, 3, "lost by forfeit", reason="the bot was not logged in")
    async with serving(tmp_path) as (daemon, site):
        await page.goto(site.address)
        daemon.stream.publish(
            TournamentChanged("club", 7, MARKUP, "finished", None, (), 2, 5, "e", "bot", None, rounds)
        )
        await until(lambda: list_tournaments(tmp_path))
        await page.get_by_role("link", name="History").click()
        await page.locator(".entries summary", has_text=f"{MARKUP}Place 2 of 5").click()
        await expect(page.locator(".entries li")).to_have_text(
            ["Round 1: a bye", f"Round 2: lost by forfeit against {MARKUP} · the bot was not logged in"]
        )
        await expect(page.locator("main img, main script")).to_have_count(0)
        assert await fits(page)


async def test_names_and_chat_with_markup_stay_text(page, tmp_path):
    match = MatchInfo("a1", "club", "<i>bot", MARKUP, 1)
    async with serving(tmp_path) as (daemon, site):
        await page.goto(site.address)
        said = wire.Said(MARKUP, "<script>alert(2)</script>" + "o" * 200)
        for news in (wire.MatchStarted(MARKUP, 1), wire.GameStarted(0, 0, False), said, wire.MatchEnded(False, 0, 1)):
            daemon.stream.publish(Happened(match, news))
        await expect(page.locator("#watch .name")).to_have_text([MARKUP, "<i>bot"])
        await expect(page.locator("#watch .banner")).to_have_text(f"{MARKUP} wins the match 1–0")
        await expect(page.locator("#watch .chat")).to_have_text(f"{MARKUP}: {said.text}")
        assert await fits(page)
        await until(lambda: list_matches(tmp_path))
        await page.get_by_role("link", name="History").click()
        await expect(page.locator(".rows .who")).to_have_text(f"<i>bot v {MARKUP}")
        await page.locator(".rows a").click()
        await expect(page.locator("#history .name")).to_have_text([MARKUP, "<i>bot"])
        await expect(page.locator("main img, main script")).to_have_count(0)


async def test_a_game_is_played_to_its_end_and_then_stepped_through(page, tmp_path, monkeypatch):
    monkeypatch.setattr(pacing, "FRAME_SECONDS", 0)
    near_pips = page.locator("#play .near .pips")
    async with serving(tmp_path) as (_, site):
        await page.goto(f"{site.address}#play")
        await page.get_by_label("Your name").fill("Zoë山")
        await page.get_by_role("spinbutton", name="Points").fill("1")
        await page.get_by_text("Start the match").click()
        await expect(page.get_by_text("Play your 5-2")).to_be_visible()

        await page.get_by_label("Move from 13").tap()
        await expect(page.locator(".zone.target")).to_have_count(3)
        await page.get_by_label("Move to 8").tap()
        await expect(near_pips).to_have_text("162 pips")
        await page.goto("about:blank")
        await page.goto(f"{site.address}#play")
        await expect(near_pips).to_have_text("162 pips")
        await page.get_by_role("button", name="Undo").click()
        await expect(near_pips).to_have_text("167 pips")

        ready = "#play .zone, #play .prompt .primary:enabled, #play .prompt a"
        while await page.wait_for_selector(ready) and not await page.locator("#play .prompt a").count():
            shown = await page.locator("#play .stage").inner_html()
            if await page.locator(".zone").count():
                if not await page.locator(".zone.held").count():
                    await tap(page, ".zone.source")
                    shown = await page.locator("#play .stage").inner_html()
                await tap(page, ".zone.target >> nth=-1")
            else:
                await tap(page, "#play .die.near")
            await page.wait_for_function("(old) => document.querySelector('#play .stage').innerHTML != old", arg=shown)
        result = await page.locator("#play .banner").text_content()
        assert re.fullmatch(r"(Zoë山|Rollgammon) wins the match (1–0|2–0 with a gammon|3–0 with a backgammon)", result)

        await until(lambda: list_matches(tmp_path)[0].won is not None)
        await page.get_by_text("Open History").click()
        await expect(page.locator(".rows .badge")).to_have_text("Bot lost" if "Zoë" in result else "Bot won")
        await page.locator(".rows a").click()
        await page.get_by_label("Next turn").click()
        await expect(page.locator("#history .near .pips")).to_have_text("160 pips")
        await expect(page.locator(".options .chosen .figure")).to_have_text("+0.000")
        await page.reload()
        await expect(page.locator("#history .near .name")).to_have_text("Zoë山")
        await expect(page.locator("#history .near .pips")).to_have_text("160 pips")
        await page.keyboard.press("End")
        await expect(page.locator("#history .banner")).to_contain_text(f"{result.split()[0]} wins")
        assert await fits(page)
        async with page.expect_download() as download:
            await page.get_by_text("Download .mat").click()
        saved = await download.value
        assert re.fullmatch(r"Rollgammon-Zoë山-[\d-]+\.mat", saved.suggested_filename)
        assert " Zoë山 : 0" in await asyncio.to_thread((await saved.path()).read_text, "utf-8")


async def test_the_cube_and_resignation_by_buttons_and_a_move_by_keys(page, tmp_path):
    async with serving(tmp_path) as (_, site):
        await page.goto(site.invite(Terms("Ann", 7, "strong", "standard")))
        await page.get_by_label("Move from 13").press("Enter")
        await page.get_by_label("Move to 6").press("Enter")
        await page.get_by_text("Confirm", exact=True).click()
        await page.get_by_text("Double", exact=True).click()
        await expect(page.locator("#play .cube")).to_have_text("2")
        await expect(page.locator("#play")).to_have_attribute("data-waits-for", "move")
        await page.get_by_text("Resign", exact=True).click()
        asked = []
        page.on(
            "dialog", lambda dialog: asked.append(dialog.message) or (dialog.accept if asked[1:] else dialog.dismiss)()
        )
        await page.get_by_role("button", name="Backgammon 6 points").click()
        await page.get_by_role("button", name="Gammon 4 points").click()
        await expect(page.locator("#play .banner")).to_have_text("Rollgammon wins 4 points by resignation of a gammon")
        assert asked == ["Resign a backgammon? The bot gets 6 points.", "Resign a gammon? The bot gets 4 points."]
        await page.get_by_text("Next game").click()
        await expect(page.locator("#play .banner")).to_be_hidden()
        await expect(page.locator("#play .score")).to_have_text(["4", "0"])


async def test_positions_are_analysed_by_the_real_engine_and_bad_ones_explained(page, tmp_path):
    async def analyse(position, dice=""):
        await page.get_by_role("textbox", name="XGID").fill(position)
        await page.get_by_label("Dice", exact=True).fill(dice)
        await page.get_by_role("button", name="Analyse").click()

    engine = EngineSettings(max_trials=24, look_ahead=False)
    async with open_thinker(ClusterSettings(workers=0), engine) as thinker, serving(tmp_path, thinker) as (_, site):
        await page.goto(f"{site.address}#analyse")
        await expect(page.locator("#link")).to_have_text("Live")
        await page.locator("[name=seconds]").select_option("60")
        await analyse("4HPwATDgc/ABMA", "31")
        await expect(page.locator("#analyse .leader .words")).to_have_text("8/5 6/5")
        await page.get_by_label("Dice", exact=True).fill("65")
        await page.get_by_role("textbox", name="XGID").fill("XGID=-b----E-C---eE---c-e----B-:0:0:1:21:0:0:0:7:10")
        await page.keyboard.press("Enter")
        await expect(page.locator("#analyse .contest h2")).to_have_text("2-1 to play")
        await analyse("XGID=-b----E-C---eE---c-e----B-:0:0:1:00:2:6:1:7:10")
        await expect(page.locator("#analyse .candidates .words")).to_have_text(["Roll"])
        await analyse("<b>nonsense")
        await expect(page.locator(".question .problem")).to_contain_text("Not a position id")
        await analyse("XGID=-b----E-C---eE---c-e----B-:0:0:1:00:0:0:0:7:10")
        await expect(page.locator("#analyse .contest h2")).to_have_text("No double, take")
        await expect(page.locator(".question .problem")).to_be_hidden()
        for example, heading in (("a cube", "ouble, "), ("a middle", "to play"), ("an opening", "4-3 to play")):
            link = page.get_by_text(example)
            await link.click()
            await expect(page.locator("#analyse .ids")).to_contain_text(
                (await link.get_attribute("href")).split("/")[1]
            )
            await expect(page.locator("#analyse .contest h2")).to_contain_text(heading)
        await expect(page.locator("#analyse .leader .detail")).to_contain_text(re.compile(r"[1-9]\d* trials"))
        assert await fits(page)


async def test_a_link_is_followed_although_a_late_verdict_arrives_before_it_is_routed(page, tmp_path):
    hold_back = "addEventListener('hashchange', (event) => window.isHeld && event.stopImmediatePropagation())"
    release = "() => { window.isHeld = false; dispatchEvent(new Event('hashchange')); }"
    thinker = FakeThinker()
    thinker.gate.clear()
    await page.add_init_script(hold_back)
    async with serving(tmp_path, thinker) as (_, site):
        await page.goto(f"{site.address}#analyse/4HPwATDgc/ABMA")
        await expect(page.locator("#analyse .contest .light")).to_have_text("Thinking")
        assert "#analyse/XGID=" in await page.evaluate("() => location.hash")
        await page.evaluate("() => { window.isHeld = true; }")
        await page.get_by_text("an opening").click()
        thinker.gate.set()
        await expect(page.locator("#analyse .contest .light")).to_have_text("Done")
        await page.evaluate(release)
        await expect(page.locator("#analyse .contest h2")).to_have_text("4-3 to play")


async def test_the_token_is_asked_for_once(page, tmp_path, monkeypatch):
    monkeypatch.setenv("TOKEN", "correct-horse-battery")
    async with serving(tmp_path, token_env="TOKEN") as (_, site):
        await page.goto(site.address)
        for token, outcome in (("guess", "That is not the token"), ("correct-horse-battery", "No match is running")):
            await page.get_by_label("Token").fill(token)
            await page.keyboard.press("Enter")
            await expect(page.get_by_text(outcome)).to_be_visible()
        await page.reload()
        await expect(page.locator("#link")).to_have_text("Live")


async def test_the_play_command_opens_the_match_that_was_asked_for_and_goes_on_after_a_kill(page, tmp_path):
    async def start(*options):
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-m", "bot", "play", "--port", "0", "--workers", "0", "--no-browser", *options),
            cwd=tmp_path,
            env={**os.environ, "PYTHONPATH": str(Path(__file__).parents[3])},
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.PIPE,
        )
        processes.append(process)
        await process.stdout.readuntil(b"Your match is at ")
        await page.goto((await process.stdout.readline()).decode().strip())
        await expect(page.locator("#play .note")).to_have_text(["Match to 3", re.compile("Casual level · 12 s delay")])

    processes, lines = [], page.locator("#play .lines li")
    try:
        await start(*f"--length 3 --strength Casual --clock standard --name Ann --seed {PERSON_OPENS_WITH_52}".split())
        await page.get_by_label("Move from 13").tap()
        await page.get_by_label("Move to 6").tap()
        await page.get_by_text("Confirm", exact=True).click()
        await expect(page.locator("#play .prompt h2")).to_have_text(re.compile("Your turn|doubles"))
        before = await lines.all_text_contents()
        processes[0].kill()
        await processes[0].communicate()
        await start()
        await expect(lines).to_have_text(before)
        await page.locator("#play .prompt .primary").click()
        await expect(page.locator("#play .prompt h2")).not_to_have_text(re.compile("Your turn|doubles"))
    finally:
        processes[-1].send_signal(signal.SIGINT)
        output, errors = await processes[-1].communicate()
    assert (processes[-1].returncode, errors, b"equity" in output, len(before)) == (0, b"", False, 2)
    await expect(page.locator("#play .banner")).to_have_text("Interrupted: the bot has stopped")
    (row,) = list_matches(tmp_path / "state")
    assert (row.opponent, row.length, len(read_match(tmp_path / "state", row.id).games[0].actions)) == ("Ann", 3, 2)
