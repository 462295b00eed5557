import shutil

import pytest

import viz

BROWSERS = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable"]
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@pytest.fixture(scope="module")
def browser():
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if executable is None:
        pytest.skip("no Chromium or Chrome on PATH to drive the player")
    api = pytest.importorskip("playwright.sync_api", reason="playwright drives the browser")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=FLAGS)


@pytest.fixture
def open_player(browser, tmp_path):
    """Opens a scene's player, paused. Any script error or request fails the test."""
    page = browser.new_page(viewport={"width": 1100, "height": 700}, reduced_motion="reduce")
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda r: r.url.startswith(tmp_path.as_uri()) or faults.append(r.url))

    def open_scene(scene):
        page.goto(viz.animate(scene, tmp_path / "player.html").as_uri())
        page.locator("#clock", has_text="s").wait_for()
        return page

    open_scene.page = page
    yield open_scene
    page.close()
    assert not faults
