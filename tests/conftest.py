import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from asse_cli.workers import Threads

SHARED = Path(__file__).resolve().parents[2] / "shared"
NO_ADDRESS_BAR = "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup"  # each window would load it as two pages

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public grid and weather files beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("the public grid and weather files are not in ../shared")
    return SHARED


@pytest.fixture
def no_processes(monkeypatch):
    """PYPOWER works on a thread of this process, where it starts at once and a test's patches reach it."""
    monkeypatch.setattr("asse_cli.pipeline.executors.Processes", lambda workers: Threads(1))


@pytest.fixture(scope="session")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH (on Debian: apt-get install chromium)")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=[NO_ADDRESS_BAR])
        yield browser
        browser.close()


@pytest.fixture
def open_page(browser):
    """Opens a file with the network off. The test fails on any error in the console, and on any request."""
    contexts, faults = [], []

    def open_(path, fragment="", *, phone=False):
        viewport = {"width": 360, "height": 700} if phone else {"width": 1200, "height": 800}
        contexts.append(browser.new_context(offline=True, viewport=viewport, has_touch=phone, is_mobile=phone))
        page = contexts[-1].new_page()
        page.set_default_timeout(120_000)  # ms: a busy machine is slow, not wrong
        page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on(
            "request", lambda sent: sent.url.startswith((path.as_uri(), "data:", "blob:")) or faults.append(sent.url)
        )
        page.goto(path.as_uri() + fragment)
        return page

    yield open_
    for context in contexts:
        context.close()
    assert faults == []
