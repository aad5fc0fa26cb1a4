import shutil
from urllib.parse import urlencode

import pytest


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def show(browser, tmp_path):
    """Open the page of a model, with no network. A script's error or a request fails the test."""
    context, faults = browser.new_context(offline=True, viewport={"width": 1400, "height": 900}), []

    def opened(model, given=(), page=None):
        model.page().save(path := tmp_path / f"{len([*tmp_path.iterdir()])}.html")
        if page is None:
            page = context.new_page()
            page.on("pageerror", faults.append)
            page.on("request", lambda request: request.url.startswith("file:") or faults.append(request.url))
        page.goto(f"{path.as_uri()}#{urlencode(given)}")
        return page

    yield opened
    context.close()
    assert faults == []
