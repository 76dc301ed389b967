"""The Yahoo panel, without a browser."""

import threading
from datetime import timedelta

import pytest
import streamlit as st

from dashboard import dataset_of, go, link_of, opened, press
from lrpd_core.data import batch, yahoo_client


@pytest.fixture
def app(yahoo, one_visitor):
    return opened("data", data="Yahoo Finance", stocks="Typed tickers", tickers="KO VOD.L BRK.B")


def test_dates_follow_today_and_the_cache_is_offered_in_an_outage(app, yahoo, monkeypatch):
    today = yahoo_client.last_finished_day()
    with monkeypatch.context() as patch:
        patch.setattr(yahoo_client, "last_finished_day", lambda: today - timedelta(7))
        before = dataset_of(press(app, "Download")).values.index[-1]
    yahoo.fail("unauthorised")
    assert f"{before:%Y-%m-%d}" in press(app, "Download").error[0].value
    findings = dataset_of(press(app, "Use the cached prices")).findings
    assert "download outdated" in {it.kind for it in findings}
    yahoo.recover()
    assert dataset_of(press(app, "Retry")).values.index[-1] == before + timedelta(7)


def test_only_refresh_fetches_what_is_cached(app, yahoo):
    values = dataset_of(press(press(app, "Download"), "Download")).values
    assert dataset_of(opened("data", **link_of(app))).values.equals(values)
    assert opened("data", **link_of(app) | {"tickers": "KO PG"}).session_state["context"] is None
    assert len(yahoo.asked) == 3
    press(app, "Refresh the prices")
    assert len(yahoo.asked) == 6


def test_a_download_outlives_the_run_that_started_it(app, yahoo, monkeypatch):
    yahoo.fail("rate limit", after=1)
    released = threading.Event()
    monkeypatch.setattr(batch, "pause", lambda: (released.wait(60), yahoo.recover()))
    with monkeypatch.context() as patch:  # As a click elsewhere ends the run.
        patch.setattr("workbench.jobs.Job.follow", lambda *_: st.stop())
        press(app, "Download")
    assert app.session_state["downloads"].job.is_alive()
    released.set()
    assert dataset_of(go(app, "factors")).assets.tolist() == ["KO", "VOD.L", "BRK-B"]
