import pytest
from playwright.sync_api import expect, sync_playwright

from mto_advisor.web.api import sse
from tests.tools import require

PATIENCE_MS = 30_000
expect.set_options(timeout=PATIENCE_MS)

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    executable = require("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=QUIET)


@pytest.fixture
def visit(browser, monkeypatch):
    """Open a page. No script may fail, break the content policy or ask another host for anything."""
    monkeypatch.setattr(sse, "HEARTBEAT_S", 0.1)
    contexts, faults = [], []

    def visit(site, size=(1600, 900), name="Ana", **options):
        contexts.append(browser.new_context(viewport={"width": size[0], "height": size[1]}, **options))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda asked: asked.url.startswith(site.url) or faults.append(asked.url))
        if name:
            page.add_init_script(f"localStorage['mto-dispatcher'] ??= {name!r}")
        page.goto(site.url)
        return page

    yield visit
    for context in contexts:
        context.close()
    assert faults == []
