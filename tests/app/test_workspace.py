"""What is kept, where it is kept, and what it belongs to."""

import json
import threading

import pytest
import streamlit as st

import lrpd_core as lrpd
from dashboard import (
    after,
    dataset_of,
    go,
    labels,
    link_of,
    opened,
    press,
    run,
    text_of,
    upload,
    uploaded,
)
from lrpd_core.evaluation import backtest
from planted import planted_prices

PRICES = planted_prices(n=6, days=150)
# As version 1 wrote it. Never rewrite it: a new format migrates this one.
STORED = {
    "version": 1,
    "name": "Smith",
    "values": {
        "source/data": ["Offline sample"],
        "data of Offline sample/exclude": ["GE", "KO"],
        "data of Offline sample/rank": ["2"],
        "model/method": ["block"],
        "portfolio/holdings typed": ["AAPL 60%\nXOM 40%"],
        "portfolio/var": ["0.99"],
    },
}


def typed(app, text, role="holdings"):
    return after(app, app.text_area(key=f"{role} typed").set_value(text))


def named(app, name):
    go(app, "workspaces").text_input[0].set_value(name)
    return press(app, "Save a copy" if "Save a copy" in labels(app) else "Save")


def stored(content):
    from workbench.state.store import Store

    path = Store("a" * 32).folder / "0123456789.json"
    path.parent.mkdir(parents=True)
    path.write_text(content)
    return path


def test_a_stored_workspace_opens_whole(one_visitor):
    stored(json.dumps(STORED))
    app = opened("portfolio")
    assert "Clustered blocks at rank 2, 18 assets" in text_of(app.caption)
    assert app.text_area(key="holdings typed").value == "AAPL 60%\nXOM 40%"
    assert app.radio(key="var").value == 0.99


@pytest.mark.parametrize(
    "content", [json.dumps(STORED | {"version": 2}), '{"version": 1, "na', "7"]
)
def test_a_newer_or_damaged_one_is_named_and_left_as_it_is(one_visitor, content):
    path = stored(content)
    assert path.name in text_of(opened("data").error)
    assert path.read_text() == content


def test_a_folder_that_cannot_be_written_costs_only_the_keeping(workspaces):
    workspaces.write_text("A file is in the way.")
    app = opened("factors")
    assert "LRPD_WORKSPACE_DIR" in text_of(app.error)
    assert app.dataframe


def test_name_reopen_and_delete(one_visitor, workspaces):
    app = named(typed(uploaded(PRICES, page="portfolio", method="Alt"), "S001 100%"), "Smith")
    smith = link_of(app)["workspace"]
    typed(go(named(app, "Jones"), "portfolio"), "S002 100%")
    assert "another name" in text_of(named(app, "Smith").error)

    assert opened("portfolio", rank="1").text_area(key="holdings typed").value == ""
    app = opened("workspaces")
    go(after(app, app.button(key=f"open {smith}").click()), "portfolio")
    assert app.text_area(key="holdings typed").value == "S001 100%"
    assert dataset_of(app).source == "prices.csv"
    assert not {"Smith", "S001"} & set(" ".join(link_of(app).values()).split())

    for key in [it.key for it in go(app, "workspaces").button if it.label == "Delete it"]:
        after(app, app.button(key=key).click())
    left = b"".join(path.read_bytes() for path in workspaces.rglob("*.*"))
    assert b"S00" not in left


def test_one_tab_does_not_undo_the_work_of_another(one_visitor):
    first, second = (opened("portfolio", method="Alt") for _ in range(2))
    typed(first, "KO 100%")
    typed(second, "PG 100%", "benchmark")
    assert [it.value for it in opened("portfolio").text_area] == ["KO 100%", "PG 100%"]


def test_the_link_has_the_method_and_the_export_is_of_the_last_seen(one_visitor):
    app = opened("export")
    assert link_of(app) == {"method": "Alt"}
    assert link_of(go(app, "portfolio")) == {"method": "Forecast"}
    assert "Forecast at rank" in text_of(go(app, "export").caption)
    reloaded = opened("export", **link_of(app))
    assert link_of(go(reloaded, "model")) == {"method": "Alt"}
    assert link_of(go(opened("factors", method="Pure low rank"), "portfolio")) == {
        "method": "Pure low rank"
    }


def test_the_link_drops_what_the_page_has_dropped():
    app = opened("factors", factor="factor_4", stock="GE", horizon="5", seed="x")
    assert link_of(app) == {"method": "Alt", "factor": "factor_4", "stock": "GE"}
    app.slider(key="rank").set_value(2)
    app.multiselect(key="exclude").select("GE")
    assert link_of(run(app)) == {"method": "Alt", "rank": "2", "exclude": "GE"}


def test_a_rank_may_pass_the_curves_but_not_the_assets():
    app = uploaded(planted_prices(n=50, days=300), page="export", rank="45")
    assert app.slider(key="rank").value == 45
    assert link_of(opened("factors", rank="45"))["rank"] == "20"


def test_excluding_a_stock_leaves_the_rank():
    app = opened("factors")
    after(app, app.multiselect(key="exclude").select("GE"))
    assert (app.slider(key="rank").value, link_of(app)["rank"]) == (4, "4")


def test_settings_and_sectors_stay_with_their_data():
    app = uploaded(PRICES, page="data", start=f"{PRICES.index[50]:%Y-%m-%d}")
    upload(app, "sectors", {"s.csv": b"ticker,sector\nS001,Energy\nS002,Utilities\n"})
    for source, rows in (("Simulated market", None), ("Your files", 100)):
        dataset = dataset_of(after(app, app.selectbox(key="data").select(source)))
        assert (
            (len(dataset.values) == 100) == (dataset.sectors.get("S001") == "Energy") == bool(rows)
        )
    upload(app, "table", {"more.csv": PRICES.add_prefix("B") * 2})
    assert dataset_of(app).values.shape == (100, 12)
    dataset = dataset_of(press(app, "Remove prices.csv"))
    assert (dataset.values.shape, dataset.sectors) == ((149, 6), None)


def test_a_setting_that_blocks_the_data_can_be_undone():
    app = uploaded(PRICES, page="factors", start="2100-01-01")
    assert app.error
    assert not press(app, "Undo “Start: 2100-01-01”").error


def test_a_backtest_goes_on_through_a_change_of_page(monkeypatch, one_visitor):
    from workbench.jobs import Job

    released, calls, whole = threading.Event(), [], backtest.run_backtest

    def held(*arguments, **options):
        calls.append(released.wait(60))
        return whole(*arguments, **options)

    monkeypatch.setattr(backtest, "run_backtest", held)
    app = uploaded(PRICES, page="backtest", against="Sample")
    with monkeypatch.context() as patch:  # As a click elsewhere ends the run.
        patch.setattr(Job, "follow", lambda *_: st.stop())
        press(app, "Run the backtest")
    go(app, "data")
    released.set()
    assert go(app, "backtest").dataframe[0].value["estimator"].tolist() == ["Forecast", "Sample"]
    assert opened("backtest").dataframe
    assert calls == [True]


def test_a_second_zip_takes_the_place_of_the_first():
    app = opened("factors", data="An exported model")
    for rank in (1, 2):
        model = lrpd.fit_risk_model(PRICES, method="alt", rank=rank, holds="prices")
        upload(app, "model", {f"{rank}.zip": model.to_zip()})
        assert app.session_state["context"].risk_model.model.rank == rank
