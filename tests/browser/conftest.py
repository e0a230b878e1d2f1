"""A real server and Chromium, with every request outside localhost blocked and counted."""

import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlparse

import pytest

ROOT = Path(__file__).resolve().parents[2]
NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
STREAMLIT = ("streamlit", "run", "app.py", "--server.headless=true", "--server.port")
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="session")
def chromium():
    path = os.environ.get("PETA_LOKAL_BROWSER") or next(filter(None, map(shutil.which, NAMES)), None)
    if not path:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("Browser tests did not run: no Chromium on PATH or in PETA_LOKAL_BROWSER.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield browser
        browser.close()


@contextmanager
def serve(folder, command=STREAMLIT, cwd=ROOT, **settings):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with (folder / "server.log").open("w") as log:
        process = subprocess.Popen(
            [sys.executable, "-m", *command, str(port)],
            cwd=cwd,
            env={**os.environ, "PETA_LOKAL_WORK_DIR": str(folder / "work"), **settings},
            stdout=log,
            stderr=log,
        )
    url = f"http://localhost:{port}"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        for _ in range(300):
            try:
                direct.open(f"{url}/_stcore/health", timeout=1).close()
                break
            except OSError:
                time.sleep(0.2)
        yield url
    finally:
        process.terminate()
        process.wait(30)
    assert "Traceback" not in (text := (folder / "server.log").read_text()), text


@pytest.fixture(scope="session")
def server(chromium, tmp_path_factory):
    with serve(tmp_path_factory.mktemp("server")) as url:
        yield url


@pytest.fixture
def fresh_server(chromium, tmp_path):
    with serve(tmp_path) as url:
        yield url


@pytest.fixture
def visit(chromium):
    """`visit(url, locale)` opens a page as a new visitor, at laptop size."""
    from playwright.sync_api import expect

    expect.set_options(timeout=60_000)
    contexts, outside = [], []

    def guard(route):
        address = urlparse(route.request.url)
        if address.hostname == "localhost" or address.scheme in ("file", "data", "blob"):
            route.continue_()
        else:
            outside.append(route.request.url)
            route.abort()

    def open_page(url, locale="en-GB"):
        context = chromium.new_context(viewport={"width": 1366, "height": 768}, locale=locale)
        contexts.append(context)
        context.set_default_timeout(60_000)
        context.route("**/*", guard)
        page = context.new_page()
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert outside == []
