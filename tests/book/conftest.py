import os
import shutil
import subprocess
import sys
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import pytest

from tools.execute import ROOT

# Chromium would give each window a spare process, and an address bar that is itself a web page.
# This list replaces Playwright's, so from the second line on it repeats entries of that one.
UNUSED_FEATURES = (
    *("WebUIOmniboxPopup", "WebUIOmniboxAimPopup", "SpareRendererForSitePerProcess"),
    *("PaintHolding", "AvoidUnnecessaryBeforeUnloadCheckSync", "DestroyProfileOnBrowserClose"),
    *("HttpsUpgrades", "MediaRouter", "OptimizationHints", "NetworkTimeServiceQuerying"),
    *("AimEnabled", "LensOverlay", "PreconnectToSearch"),
)
SWITCHES = (
    f"--disable-features={','.join(UNUSED_FEATURES)}",
    "--disable-gpu",  # or it emulates one
    "--disable-smooth-scrolling",
)


@pytest.fixture(scope="session")
def browser():
    names = "chromium", "chromium-browser", "google-chrome"
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if not path:
        stop = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
        stop("no Chromium on the PATH; install it, or set CHROMIUM to the browser's path")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=SWITCHES)


@pytest.fixture(scope="session")
def offline_page(browser):
    """Opens a page that can reach only the loopback address, and lists what else it asks for."""

    @contextmanager
    def open_page(outside_requests):
        def block(route):
            outside_requests.append(route.request.url)
            route.abort()

        with browser.new_context(viewport={"width": 1400, "height": 900}) as context:
            context.route(lambda url: urlsplit(url).hostname != "127.0.0.1", block)
            context.set_default_timeout(90_000)
            yield context.new_page()

    return open_page


@pytest.fixture
def outside_requests():
    return []


@pytest.fixture
def page(offline_page, outside_requests):
    with offline_page(outside_requests) as page:
        yield page


@pytest.fixture(scope="session")
def site_folder(browser, tmp_path_factory):
    """The book, built from its saved outputs as if it lived at a known GitHub address."""
    folder = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    result = subprocess.run(
        [*build, ROOT, "-W", "-n", "--keep-going", "--path-output", folder],
        env=os.environ | {"BOOK_SAVED_OUTPUTS": "1", "GITHUB_REPOSITORY": "example/demo"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return folder / "_build" / "html"


@pytest.fixture(scope="session")
def site(site_folder):
    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=site_folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()
