"""A real server and a real browser, both on this computer."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from unittest.mock import Mock

import pytest
from streamlit.components.v2.component_manager import BidiComponentManager

from lrpd_core.bundled import bundled

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-gpu",
]
WINDOW = {"width": 1400, "height": 1100}
OUTSIDE = re.compile(r"^https?://(?!127\.0\.0\.1:)")


@pytest.fixture(autouse=True)
def workspaces(tmp_path, monkeypatch):
    monkeypatch.setenv("LRPD_WORKSPACE_DIR", str(tmp_path / "workspaces"))
    monkeypatch.syspath_prepend(bundled("app"))
    # AppTest would search every installed package for components, at each opening.
    monkeypatch.setattr(BidiComponentManager, "discover_and_register_components", Mock())
    return tmp_path / "workspaces"


@pytest.fixture
def one_visitor(monkeypatch):
    """Every `opened` is then a reload, or another tab, in one browser."""
    monkeypatch.setattr("workbench.state.link.visitor", lambda: "a" * 32)


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("LRPD_BROWSER") or shutil.which("chromium")
    path = path or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if path is None:
        reason = "No Chromium on PATH. Install it, or set LRPD_BROWSER to its path."
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    """Started with no address or privacy flag, so that the dashboard's own settings are tested."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    folder = tmp_path_factory.mktemp("server")
    arguments = ["run", bundled("app") / "main.py", f"--server.port={port}", "--server.headless=1"]
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(
            [sys.executable, "-u", "-m", "streamlit", *arguments],
            cwd=folder,
            env=os.environ | {"LRPD_WORKSPACE_DIR": str(folder / "workspaces")},
            stdout=log,
            stderr=log,
        )
    try:
        deadline = time.monotonic() + 90
        while f"URL: http://127.0.0.1:{port}" not in (folder / "log").read_text():
            assert process.poll() is None, (folder / "log").read_text()
            assert time.monotonic() < deadline, "The server did not start."
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()
    assert "Traceback" not in (folder / "log").read_text()


@pytest.fixture
def visit(browser, server):
    """Open a page as a new user. A request to another host is stopped, and fails the test."""
    contexts, outside = [], []

    def stop(route):
        outside.append(route.request.url)
        route.abort()

    def open_page(address=""):
        contexts.append(browser.new_context(viewport=WINDOW, reduced_motion="reduce"))
        contexts[-1].route(OUTSIDE, stop)
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        page.goto(address if "://" in address else server + address)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert outside == []
