"""The Yahoo panel, without a browser."""

import threading
from datetime import timedelta

import pytest
from streamlit.testing.v1 import AppTest

from lrpd_core.bundled import bundled
from lrpd_core.data import yahoo_client
from lrpd_core.data.fetching import batch

SCRIPT = """
import sys
import streamlit as st
sys.path.insert(0, {app!r})
from workbench import sources, yahoo_panel
st.button("Held", on_click=yahoo_panel.download_symbols, args=(["KO", "VOD.L", "BRK-B"],))
if "leave" in st.session_state:  # As a click elsewhere ends a run.
    st.stop()
st.session_state["study"] = sources.load(st.sidebar.container(), st.sidebar.container(), "Model")
"""


@pytest.fixture
def app(yahoo):
    return AppTest.from_string(SCRIPT.format(app=str(bundled("app"))), default_timeout=60).run()


def press(app, label):
    next(button for button in app.button if button.label == label).click().run()
    assert not app.exception, app.exception[0].stack_trace
    return app.session_state["study"].dataset


def test_a_callback_downloads_symbols_and_makes_them_the_data(app):
    assert press(app, "Held").values.columns.tolist() == ["KO", "VOD.L", "BRK-B"]
    assert app.text_area(key="tickers").value == "KO, VOD.L, BRK-B"


def test_dates_follow_today_and_the_cache_is_offered_in_an_outage(app, yahoo, monkeypatch):
    today = yahoo_client.last_finished_day()
    with monkeypatch.context() as patch:
        patch.setattr(yahoo_client, "last_finished_day", lambda: today - timedelta(7))
        before = press(app, "Held").values.index[-1]
    yahoo.fail("unauthorised")
    press(app, "Download")
    assert f"end on {before:%Y-%m-%d}" in app.error[0].value
    assert "download outdated" in {it.kind for it in press(app, "Use the cached prices").findings}
    yahoo.recover()
    assert press(app, "Retry").values.index[-1] == before + timedelta(7)


def test_refresh_fetches_what_is_cached(app, yahoo):
    press(app, "Held")
    press(app, "Download")
    assert len(yahoo.asked) == 3
    press(app, "Refresh the prices")
    assert len(yahoo.asked) == 6


def test_a_download_outlives_the_run_that_started_it(app, yahoo, monkeypatch):
    yahoo.fail("rate limit", after=1)
    released = threading.Event()
    monkeypatch.setattr(batch, "pause", lambda: (released.wait(60), yahoo.recover()))
    app.session_state["leave"] = True
    press(app, "Held")
    assert app.session_state["yahoo job"].is_alive()
    del app.session_state["leave"]
    released.set()
    assert app.run().session_state["study"].n_assets == 3
