"""One headless Chromium for each file of tests that asks for a page."""

import pytest_asyncio
from playwright.async_api import async_playwright, expect

from tests.bot.web.pages import CHROMIUM

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
LEAN = [
    # Each window would start a process to draw its address bar, and keep another spare, at a second a test.
    # This list replaces Playwright's own, so it also has the features that hold up input or call home.
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,SpareRendererForSitePerProcess,"
    "PaintHolding,HttpsUpgrades,MediaRouter,OptimizationHints,NetworkTimeServiceQuerying,AimEnabled,PreconnectToSearch",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
PATIENCE_MS = 60_000

expect.set_options(timeout=PATIENCE_MS)


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def chromium():
    async with async_playwright() as playwright:
        yield await playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET + LEAN)


@pytest_asyncio.fixture(loop_scope="module")
async def page(chromium):
    """A phone's. A script error, a breach of the content policy or a request to another host fails the test."""
    faults = []
    context = await chromium.new_context(
        viewport={"width": 390, "height": 844}, has_touch=True, reduced_motion="reduce"
    )
    context.set_default_timeout(PATIENCE_MS)
    page = await context.new_page()
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda line: line.type == "error" and "WebSocket" not in line.text and faults.append(line.text))
    page.on("request", lambda request: "//127.0.0.1:" in request.url or faults.append(request.url))
    yield page
    await context.close()
    assert faults == []
