import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE_MS = 30_000


@pytest.fixture(scope="module")
def browser():
    """The Chromium on PATH, or else Playwright's own. Module scope frees this thread's event loop for later tests."""
    with sync_playwright() as playwright:
        path = shutil.which("chromium") or shutil.which("chromium-browser") or playwright.chromium.executable_path
        if not Path(path).exists():
            (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
        expect.set_options(timeout=PATIENCE_MS)
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Opens an exchange's console. It must raise no error, break no policy and ask nothing of another origin."""
    context = browser.new_context(viewport={"width": 1280, "height": 800})
    problems = []

    def visit(venue):
        page = context.new_page()
        page.on("pageerror", problems.append)
        page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda message: "Failed to load resource" in message.text or problems.append(message.text))
        page.on("request", lambda request: request.url.startswith(f"{venue.url}/") or problems.append(request.url))
        page.goto(venue.url)
        return page

    yield visit
    context.close()
    assert not problems
