"""Shared fixtures, which keep every test off the network and out of the user's cache."""

import os
import sys
import uuid

import curl_cffi
import pytest

from lrpd_core.cli.main import main
from lrpd_core.diagnostics import silence

# yfinance would switch to a client that neither the tripwire nor the stand-in sees.
os.environ.pop("YF_DISABLE_CURL_CFFI", None)


@pytest.fixture(scope="session", autouse=True)
def network_attempts(tmp_path_factory):
    """A tripwire in libcurl, which opens its own sockets. It covers wide-scoped fixtures too."""
    attempts = []

    def trip(*args, **kwargs):
        attempts.append("libcurl")
        pytest.fail("A test tried to reach the network. Use the `yahoo` fixture.")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(curl_cffi.Curl, "perform", trip)
        patch.setenv("LRPD_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("LRPD_WORKSPACE_DIR", str(tmp_path_factory.mktemp("workspaces")))
        yield attempts


@pytest.fixture(autouse=True)
def _stay_offline(network_attempts):
    """Fail even if the tripwire fired on a thread that swallowed it."""
    network_attempts.clear()
    yield
    assert not network_attempts, "This test tried to reach the network."


@pytest.fixture(autouse=True)
def _silence_nothing():
    silence()


@pytest.fixture(autouse=True)
def cache_dir(tmp_path_factory, monkeypatch):
    """The test's own cache folder, which exists once something is cached."""
    folder = tmp_path_factory.getbasetemp() / f"cache-{uuid.uuid4().hex}"
    monkeypatch.setenv("LRPD_CACHE_DIR", str(folder))
    return folder


@pytest.fixture
def yahoo(monkeypatch):
    from yahoo_stand_in import YahooStandIn

    return YahooStandIn().install(monkeypatch.setattr)


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Run `lrpd ...` in an empty folder, and give (exit code, stdout, stderr)."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["lrpd", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run
