"""The checklist, the faults panel and the report in a real browser."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        expect.set_options(timeout=30_000)
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        browser.close()
    assert not errors


def test_the_checklist_the_faults_panel_and_the_report(certify, page):
    run = certify()
    client = run.log_on("CLIENT", "108=600")
    page.goto(f"{run.url}/#certification")
    client.order("a", 1, 100, "10.00", "55=ZCANCEL")
    row = page.locator("tr", has_text="ZCANCEL").first
    expect(row).to_contain_text("waiting for a cancel of the order")
    client.ask("F", f"11=b|41={MARKUP}|55=ZCANCEL", "35=9")
    expect(row.locator("+ tr")).to_contain_text(f"Seen: it has OrigClOrdID (41) {MARKUP}")
    client.expect("11=a|150=4")
    client.order("later", 1, 100, "10.00", "55=ZCANCEL")
    client.expect("11=later|150=4")

    page.get_by_role("link", name="Sessions").click()
    page.locator("select[name=fault]").select_option("reject_next")
    page.get_by_label("Value").fill("2")
    page.get_by_role("button", name="Set fault").click()
    expect(page.get_by_text("Reject next orders: 2")).to_be_visible()
    client.order("c", 1, 100, "10.00", "55=ZMDO", "150=8")
    expect(page.get_by_text("Reject next orders: 1")).to_be_visible()
    page.get_by_role("button", name="Drop connection").click()
    client.expect_close()

    page.goto("about:blank")
    run.process.terminate()
    run.finish(1)
    page.goto((run.out / "report.html").as_uri())
    expect(page.locator("details[open]")).to_contain_text(f"it has OrigClOrdID (41) {MARKUP}")
    assert page.locator("img, script, link").count() == 0
