"""Review and Analyse in Chromium, and every view on a phone held sideways."""

import re

from playwright.async_api import expect

from bot.config.thinking import ClusterSettings, EngineSettings
from bot.services.records.matches import list_matches
from bot.thinker.opening import open_thinker
from bot.thinker.review.files import review_file
from bot.web.imports import MAX_FILE_BYTES
from bot.web.play.terms import Terms
from tests.bot.fakes import until
from tests.bot.web.pages import DESKTOP, IN_CHROMIUM, MARKUP, SIDEWAYS, drag, fits, tap
from tests.bot.web.support import serving
from tests.engine.matchfiles.samples import SHORT

pytestmark = IN_CHROMIUM

DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


async def test_a_dropped_file_is_reviewed_and_the_place_in_it_is_kept(page, tmp_path):
    text = "; a comment that makes the file come in pieces\n" * 3000 + SHORT.replace("bob", "<b>bob")
    ann, bob = (f"{player['pr']:.1f}" for player in review_file(text.encode(), "")["players"])
    verdict, problem = page.locator("#review .decision h2"), page.locator("#review .problem")
    await page.set_viewport_size(DESKTOP)
    async with serving(tmp_path) as (_, site):
        await page.goto(site.address)
        await expect(page.locator("#link")).to_have_text("Live")
        await page.evaluate(DROP, [MARKUP, "nonsense"])
        await expect(problem).to_contain_text(f"{MARKUP}, line 1")
        large = {"name": "big.txt", "mimeType": "text/plain", "buffer": bytes(MAX_FILE_BYTES + 1)}
        await page.locator("[type=file]").set_input_files(large)
        await expect(problem).to_contain_text("big.txt is larger than the page's limit of 4 MiB")

        await page.evaluate(DROP, [MARKUP, text])
        await expect(page.locator(".ratings bdi")).to_have_text(["Zoë Ann", "<b>bob"])
        await expect(page.locator(".ratings .pr")).to_have_text([ann, bob])
        await expect(page.locator("#review .near .note")).to_have_text(MARKUP)
        await expect(page.locator("#review :is(b, img)")).to_have_count(0)
        await page.keyboard.press("n")
        await expect(verdict).to_contain_text("6-1: blunder")
        await expect(page.locator("#review [aria-current]")).to_contain_text(re.compile(r"24/23 8/2\?\? −0\.\d{3}"))
        await expect(page.locator("#review .choices .words").first).to_have_text("13/7 8/7")
        await expect(page.locator("#review .instead .arrow")).to_have_count(2)
        await expect(page.locator("#review .plan > .arrow")).to_have_count(2)
        await expect(page.locator("#review .graph circle.blunder")).to_have_count(3)
        for _ in range(2):
            await page.get_by_label("Next mistake").click()
        await expect(page.get_by_label("Next mistake")).to_be_disabled()
        chance = float(re.search(r"[\d.]+", await page.locator("#review .graph text").text_content())[0])
        await page.locator("#review .swap").click()
        await page.reload()
        await expect(page.locator("#review [aria-current]")).to_contain_text("passes")
        await expect(page.locator(".ratings .pr")).to_have_text([bob, ann])
        await expect(page.locator("#review .near .score")).to_have_text("2")
        await expect(page.locator("#review .graph text")).to_have_text(f"Match-winning chances: {100 - chance:.1f}%")
        await page.keyboard.press("p")
        await expect(page.locator("#review [aria-current]")).to_contain_text("doubles")


async def test_sideways_a_match_is_played_and_reviewed_from_the_persons_side(page, tmp_path):
    async def is_whole(tab):
        box = await page.locator(f"#{tab} .table").bounding_box()
        return box["y"] >= 0 and 300 < box["y"] + box["height"] <= SIDEWAYS["height"] and await fits(page)

    await page.set_viewport_size(SIDEWAYS)
    await page.add_init_script("localStorage['rollgammon.colour'] = 'black'")
    page.on("dialog", lambda dialog: dialog.accept())
    async with serving(tmp_path) as (_, site):
        await page.goto(site.invite(Terms("Ann", 3, "strong")))
        await page.wait_for_selector(".picker .zone")
        await drag(page, 6, 4, by_touch=True)
        await expect(page.locator("#play .near .pips")).to_have_text("165 pips")
        await drag(page, 8, 3, by_touch=True)
        confirm = page.get_by_text("Confirm", exact=True)
        await expect(confirm).to_be_in_viewport(ratio=1)
        await confirm.tap()
        await page.get_by_text("Resign", exact=True).tap()
        await page.get_by_text("Concede the whole match").tap()
        assert await is_whole("play")
        await until(lambda: list_matches(tmp_path) and list_matches(tmp_path)[0].won)
        await page.get_by_text("Review the match").tap()
        await expect(page.locator("#review .decision h2")).to_contain_text("5-2: blunder")
        await expect(page.locator("#review .decision h2")).to_be_in_viewport(ratio=1)
        await expect(page.locator("#review .near .name")).to_have_text("Ann")
        await expect(page.locator("#review .checkers.near .face").first).to_have_css("fill", 'url("#ebony")')
        assert await is_whole("review")
        for tab in ("Watch", "Analyse"):
            await page.get_by_role("navigation").get_by_text(tab).tap()
            await expect(page.locator(f"#{tab.lower()}")).to_be_visible()
            assert await is_whole(tab.lower())


async def test_a_position_is_set_up_and_copied(page, tmp_path):
    async def stack(point, height, **how):
        zone = page.get_by_label(f"Point {point}", exact=True)
        box = await zone.bounding_box()
        depth = (height - 0.5) * 0.9 * box["width"]
        spot = {"x": box["width"] / 2, "y": depth if point > 12 else box["height"] - depth}
        await (zone.click(position=spot, **how) if how else zone.tap(position=spot))

    xgid = "XGID=-B--D-----------------c-a-:1:-1:1:21:4:2:0:7:10"
    await page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    async with (
        open_thinker(ClusterSettings(workers=0), EngineSettings()) as thinker,
        serving(tmp_path, thinker) as (_, site),
    ):
        await page.goto(f"{site.address}#analyse")
        await page.get_by_role("button", name="Set up").tap()
        await stack(2, 1)
        await expect(page.locator(".setup .problem")).to_contain_text("All 15 are on the board")
        await page.get_by_text("Clear").tap()
        for point, height in ((1, 4), (1, 3), (4, 4), (22, 1)):
            await stack(point, height)
        for height in (1, 3):
            await stack(22, height, button="right")
        await stack(22, 1)
        await expect(page.locator("#analyse .far .pips")).to_have_text("6 pips")
        await page.locator(".setup").get_by_text("Undo").tap()
        await page.reload()
        await page.get_by_role("radio", name="Opponent").check()
        await page.get_by_label("Point 24").press("Enter")
        for _ in range(2):
            await tap(page, "#analyse .cube")
        for name, value in (("points", "5"), ("near", "4"), ("far", "4")):
            await page.locator(f".setup [name={name}]").select_option(value)
        await expect(page.get_by_label("Crawford game")).to_be_disabled()
        for name, value in (("points", "7"), ("near", "4"), ("far", "2"), ("dice", "21")):
            await page.locator(f".setup [name={name}]").select_option(value)
        await page.get_by_label("Copy the XGID").tap()
        await expect(page.locator("#toast")).to_have_text("XGID copied")
        assert await page.evaluate("() => navigator.clipboard.readText()") == xgid
        await page.get_by_role("button", name="Analyse").tap()
        await expect(page.locator("#analyse .contest .light")).to_have_text("Done")
        await expect(page.locator("#analyse .ids dd").first).to_have_text(xgid)
        assert await fits(page)
