"""Importing, Progress, the drill, rollouts and the reasons for a decision, on one server with the real engine.

The page is an upright phone's. Each view is used by touch and by keyboard.
"""

import re

import pytest
import pytest_asyncio
from playwright.async_api import expect

from bot.config.thinking import ClusterSettings, EngineSettings
from bot.services.records.matches import list_matches
from bot.services.records.reviewer import Reviewer
from bot.services.records.totals import Selection, one_player
from bot.thinker.opening import open_thinker
from bot.web.play.terms import Terms
from tests.bot.fakes import until
from tests.bot.web.pages import IN_CHROMIUM, MARKUP, fits, tap
from tests.bot.web.support import serving
from tests.engine.matchfiles.samples import SHORT, game_of

pytestmark = IN_CHROMIUM

ANN = "<b>Zoë & Ann"
SMALL_PHONE = {"width": 360, "height": 640}


def dated(day, text):
    return f'; [EventDate "2025.03.{day:02}"]\n' + re.sub("Zoë Ann|ann", ANN, text)


FILES = {
    "a.mat": dated(1, SHORT),
    "b.mat": dated(1, game_of(("31: 8/5 6/5", "21: 13/11 6/5"))),
    "c.mat": dated(9, game_of(("42: 13/11 6/2", "21: 13/11 6/5"))),
    "copy.mat": SHORT,
    MARKUP: "nonsense",
}


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("progress")
    async with (
        open_thinker(ClusterSettings(workers=0), EngineSettings()) as thinker,
        serving(folder, thinker, lambda config: [Reviewer(config).listen]) as (_, site),
    ):
        yield folder, site


async def import_files(page, site):
    await page.goto(f"{site.address}#history")
    await expect(page.locator("#link")).to_have_text("Live")
    files = [{"name": name, "mimeType": "text/plain", "buffer": text.encode()} for name, text in FILES.items()]
    await page.locator("[type=file]").set_input_files(files)
    await expect(page.locator(".imports h2")).to_have_text("The import is done")
    await expect(page.locator(".imports li")).to_contain_text(f"{MARKUP}, line 1")
    await expect(page.locator(".report option", has_text=ANN)).to_have_count(1)
    await page.get_by_role("combobox", name="Player").select_option(ANN)
    await expect(page.locator(".record")).to_contain_text("3 matches")


async def test_dropped_files_become_a_chart_that_leads_to_the_mistakes(page, served):
    folder, site = served
    await import_files(page, site)
    await expect(page.locator(".imports .outcomes")).to_contain_text("already in the records, 1 not readable")
    report = one_player(folder, [ANN], Selection(), "day")
    await expect(page.locator(".series b")).to_have_text(
        [f"{report[key]:.1f}" for key in ("pr", "checker_pr", "cube_pr")]
    )
    await expect(page.locator(".chart circle")).to_have_count(2)
    await expect(page.locator(".chart .whisker")).to_have_count(1)
    assert await fits(page)

    heading = page.locator("#mistakes .decision h2")
    await page.get_by_role("radio", name="Checker play").tap()
    await page.get_by_role("link", name="2025-03-09: Checker play PR").press("Enter")
    await expect(page.locator("#mistakes .lines li")).to_have_count(1)
    await expect(heading).to_contain_text("4-2: 13/11 6/2 costs 0.")
    await expect(heading).to_be_in_viewport(ratio=1)
    await expect(page.locator("#mistakes .arrow")).to_have_count(4)
    await expect(page.locator("#mistakes .near .name")).to_have_text(ANN)
    await page.go_back()
    await page.get_by_role("link", name="Wrong pass").tap()
    await expect(heading).to_contain_text("Pass costs")
    await expect(page.locator("#mistakes .window")).to_contain_text("Your take point")
    await page.get_by_text("See it in its match").tap()
    await expect(page.locator("#review [aria-current]")).to_contain_text("passes")
    await expect(page.locator("#review .decision h2")).to_be_in_viewport(ratio=1)

    await page.get_by_role("navigation").get_by_text("Progress").tap()
    await page.get_by_role("link", name="Opening").tap()
    await expect(page.locator("#mistakes .lines li")).to_have_count(4)
    await page.keyboard.press("End")
    last = page.locator("#mistakes .lines li:last-child[aria-current]")
    await expect(heading).to_contain_text(await last.locator(".figure").text_content())
    await page.reload()
    await expect(last).to_have_count(1)
    assert await fits(page)
    await page.get_by_role("navigation").get_by_text("History").tap()
    await page.locator(".rows .match", has_text="imported").first.tap()
    await expect(page.locator("#history .near .name")).to_have_text(ANN)
    await expect(page.locator("main img, main b b")).to_have_count(0)


async def test_the_drill_is_answered_on_the_board_and_a_miss_comes_back_sooner(page, served):
    heading, sentence = page.locator("#drill .prompt h2"), page.locator("#drill .prompt p")
    await import_files(page, served[1])
    await page.get_by_role("radio", name="Checker play").tap()
    await page.get_by_text("See the checker mistakes").tap()
    await page.get_by_text("Practise these").tap()
    await expect(heading).to_have_text("Play your 6-1")
    await expect(page.locator("#drill .advice")).to_be_hidden()
    for source, target in ((13, 7), (8, 7)):
        await page.get_by_label(f"Move from {source}").press("Enter")
        await page.get_by_label(f"Move to {target}").press("Enter")
        await expect(page.locator(f'#drill .near [data-place="{target}"]')).to_have_count(1 + (source == 8))
    for wanted in ("Right", "Play your 4-2"):
        await page.keyboard.press("Enter")
        await expect(heading).to_have_text(wanted)

    for target, pips in ((2, "163 pips"), (4, "161 pips")):  # the review did not list this play
        await page.get_by_label("Move from 6").tap()
        await page.get_by_label(f"Move to {target}", exact=True).tap()
        await expect(page.locator("#drill .near .pips")).to_have_text(pips)
    await page.locator("#drill").get_by_text("Confirm", exact=True).tap()
    await expect(sentence).to_have_text("The best is 8/4 6/4. This problem comes back in 2 minutes.")
    cost = await page.locator("#drill .choices button", has_text="yours").locator(".cost").text_content()
    await expect(heading).to_have_text(f"No, that costs {cost}")
    assert await fits(page)
    await page.reload()
    await page.get_by_text("Practise anyway").tap()
    await expect(heading).to_have_text("Play your 4-2")

    await page.goto(page.url.replace("topic=checker", "topic=wrong+pass"))
    await page.get_by_role("button", name="Take").tap()
    await expect(sentence).to_have_text("This problem comes back in 1 day.")


async def test_a_rollout_of_chosen_plays_is_stopped_extended_and_explained(page, served):
    async def trials():
        titles = await page.locator("#analyse .candidates li").evaluate_all("(rows) => rows.map((row) => row.title)")
        (count,) = {int(re.sub(r"\D", "", title)) for title in titles}
        return count

    light, words = page.locator("#analyse .contest .light"), page.locator("#analyse .candidates .words")
    await page.goto(f"{served[1].address}#analyse")
    await page.locator("[name=seconds]").select_option("0")
    await page.goto(f"{served[1].address}#analyse/XGID=--BBBCC-B-A----a-bbccbb---:0:0:1:21:0:0:0:0:10?played=3/1+2/1")
    await expect(words.filter(has_text="played")).to_have_text("3/1 2/1played")
    await expect(page.locator(".grid caption b").last).to_have_text("3/1 2/1")
    await expect(page.locator(".grid button")).to_have_count(42)
    await page.locator('.grid [data-roll="6-6"]').first.tap()
    await page.keyboard.press("ArrowLeft")
    await expect(page.locator(".picked li").last).to_contain_text("After 3/1 2/1, with 6-5 they play")
    assert await fits(page)

    await page.get_by_text("Plays to roll out").tap()
    await expect(page.get_by_role("checkbox", name="3/1 2/1")).to_be_disabled()
    await page.get_by_label("Add another play").select_option("4/3 4/2")
    while await (others := page.locator(".chooser :checked:enabled[type=checkbox]:not([value='4/3 4/2'])")).count():
        await others.first.press("Space")
    await page.get_by_label("Trials of a rollout").select_option("46656")
    await page.get_by_role("button", name="Roll out").tap()
    await page.wait_for_function("() => document.querySelector('#analyse progress').value > 0")
    await page.reload()
    await page.get_by_role("button", name="Stop").tap()
    await tap(page, "#analyse .stop")
    await expect(light).to_have_text("Stopped")
    assert sorted(await words.all_text_contents()) == ["3/1 2/1played", "4/3 4/2"]
    stopped_at = await trials()
    await page.locator("[name=seconds]").select_option("0")
    await page.get_by_text("a cube in a race").tap()
    await expect(page.locator("#analyse .window")).to_contain_text(re.compile(r"Their take point20\.0% to 25\.0%"))
    await expect(page.locator(".grid button")).to_have_count(21)
    await page.go_back()
    await expect(light).to_have_text("Stopped")
    await page.get_by_label("Trials of a rollout").select_option("324")
    await page.get_by_role("button", name="Extend").press("Enter")
    await expect(light).to_have_text("Done")
    assert await trials() == stopped_at + 324
    await expect(page.locator(".rollouts li")).to_contain_text(f"{stopped_at + 324:,} trials")


async def test_a_match_is_in_view_found_again_and_reviewed_when_it_is_over(page, served):
    folder, site = served
    await page.set_viewport_size(SMALL_PHONE)
    page.on("dialog", lambda dialog: dialog.accept())
    await page.goto(first := site.invite(Terms("Ida", 3, "strong")))
    await page.get_by_label("Move from 13").tap()
    await page.get_by_label("Move to 6").tap()
    await expect(page.locator("#play .near .pips")).to_have_text("160 pips")
    await tap(page, "#play .die.near")
    await page.get_by_text("Resign", exact=True).tap()
    await page.get_by_text("Concede the whole match").tap()
    await page.get_by_label("Clock").select_option("standard")
    await page.get_by_text("Start the match").tap()
    for shown in (".far .note", ".near .note", ".board", ".prompt .primary"):
        await expect(page.locator(f"#play {shown}")).to_be_in_viewport(ratio=1)
    assert await page.locator("#play .near .note").evaluate("(note) => note.scrollWidth <= note.clientWidth")
    await page.get_by_role("button", name="Hint").tap()
    await expect(page.locator("#play .headings span")).to_have_text(["Choice", "Wins", "Gammons", "Cost"])

    second = page.url
    await page.goto(first)
    await expect(page.locator("#play .banner")).to_have_text("Ida concedes, and Rollgammon wins the match")
    await expect(page.locator(".unfinished li")).to_contain_text("Guest 0–0")
    await page.get_by_role("navigation").get_by_text("History").tap()
    await expect(page.locator(".rows .badge").first).to_have_text("Playing")
    await expect(page.locator(".rows .match", has_text="Ida")).to_contain_text(re.compile(r"PR .* v \d.*by concession"))
    await page.evaluate("() => localStorage.clear()")
    await page.reload()
    await page.get_by_role("link", name="Resume").press("Enter")
    await expect(page).to_have_url(second)
    await page.get_by_text("Resign", exact=True).tap()
    await page.get_by_text("Concede the whole match").tap()
    await until(lambda: list_matches(folder)[0].won)


@pytest.mark.parametrize("size", [{"width": 844, "height": 390}, {"width": 1280, "height": 800}])
async def test_progress_fits_other_screens(page, served, size):
    await page.set_viewport_size(size)
    await import_files(page, served[1])
    assert await fits(page)
    await page.get_by_text("See all mistakes").click()
    await expect(page.locator("#mistakes .decision h2")).to_be_in_viewport(ratio=1)
    await expect(page.locator("#mistakes .board")).to_be_in_viewport(ratio=1)
