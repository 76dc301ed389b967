"""What an analyst does, in Chromium."""

import json
import re
import zipfile

import numpy as np
import pytest
from playwright.sync_api import expect

from lrpd_core.data.samples import offline_sample
from lrpd_core.model.format import ALL_FILES
from planted import planted_prices, rebuild

pytestmark = pytest.mark.xdist_group("browser")


def metric(page, label):
    return page.get_by_test_id("stMetric").filter(has_text=label).get_by_test_id("stMetricValue")


def go_to(page, title):
    page.get_by_test_id("stTopNavLink").filter(has_text=title).last.click()


def choose(page, label, option):
    page.get_by_role("combobox", name=label, exact=True).click()
    page.get_by_role("option", name=option, exact=True).click()


def upload(page, label, name, content):
    uploader = page.get_by_test_id("stFileUploader").filter(has_text=label)
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    uploader.locator("input").set_input_files(file)


def download(page, label):
    with page.expect_download() as arriving:
        page.get_by_role("button", name=label).click()
    return arriving.value.path()


def type_holdings(page, text):
    page.get_by_label("Or type the holdings").fill(text)
    page.get_by_label("Or type the holdings").blur()


def test_change_rank_and_clusters_then_download_the_zip(visit):
    page = visit()
    expect(page.locator(".legendtext")).to_have_count(5)
    choose(page, "Method", "Clustered blocks")
    expect(metric(page, "Error of Clustered blocks")).to_be_visible()
    page.get_by_role("slider", name="Rank").press("ArrowLeft")
    expect(metric(page, "Rank, clusters")).to_have_text("3, 5")
    page.get_by_role("slider", name="Clusters").press("ArrowRight")
    expect(metric(page, "Rank, clusters")).to_have_text("3, 6")
    shown = metric(page, "Error of").inner_text()

    go_to(page, "Export")
    with zipfile.ZipFile(download(page, "Download everything as a zip")) as files:
        assert sorted(files.namelist()) == sorted(ALL_FILES)
        settings = json.load(files.open("model.json"))["settings"]
        model = rebuild(files.open)
        assert download(page, "loadings.csv").read_bytes() == files.read("loadings.csv")
    assert (settings["method"], settings["rank"], settings["clusters"]) == ("block", 3, 6)
    sample = offline_sample().values.pct_change().cov()
    assert shown == f"{np.linalg.norm(model - sample) / np.linalg.norm(sample):.2%}"
    assert np.linalg.eigvalsh(model)[0] > 0
    expect(visit(page.url).get_by_text("Clustered blocks at rank 3")).to_be_visible()


def test_a_click_on_a_curve_chooses_and_the_choice_outlives_a_page_that_hides_it(visit):
    page = visit()
    for place, rank, count, point, chosen in ((1, 4, 60, 2, "2, 5"), (2, 2, 5, 3, "2, 10")):
        expect(page.get_by_text(f"At rank {rank}. The matrix")).to_be_visible()
        chart = page.get_by_test_id("stPlotlyChart").nth(place)
        dots = chart.locator(".scatterlayer .point")
        expect(dots).to_have_count(count)
        page.wait_for_timeout(500)  # Plotly listens only once it has drawn.
        dots.nth(point).hover(force=True)
        expect(chart.locator(".hoverlayer text").first).to_be_visible()
        page.mouse.down()
        page.mouse.up()
        expect(metric(page, "Rank, clusters")).to_have_text(chosen)
    go_to(page, "Data")
    expect(page.get_by_text("Findings")).to_be_visible()
    expect(page.get_by_role("slider", name="Rank")).to_be_hidden()
    page.reload()
    expect(page.get_by_text("Findings")).to_be_visible()
    go_to(page, "Model")
    expect(metric(page, "Rank, clusters")).to_have_text("2, 10")


def test_upload_fit_portfolio_export_and_reopen(visit, server, tmp_path):
    page = visit(f"{server}/?data=Your+files")
    upload(page, "Prices, returns", "mine.csv", planted_prices(n=10).to_csv().encode())
    expect(metric(page, "Error of Alt")).to_be_visible()
    go_to(page, "Portfolio")
    type_holdings(page, "S001 120%\nS002 -20%")
    expect(page.get_by_text("equal-weight portfolio")).to_have_count(0)
    expect(page.get_by_text("The holdings as read: 2 positions")).to_be_visible()
    page.get_by_role("combobox", name="Method").click()  # Export then has the same model.
    page.get_by_role("option", name="Clustered blocks").click()
    expect(page.get_by_text("Clustered blocks is an in-sample fit")).to_be_visible()
    go_to(page, "Export")
    archive = download(page, "Download everything as a zip")
    with zipfile.ZipFile(archive) as files:
        pair = rebuild(files.open).loc[["S001", "S002"], ["S001", "S002"]]
    volatility = f"{np.sqrt(252 * pair.dot([1.2, -0.2]).dot([1.2, -0.2])):.2%}"
    (tmp_path / "report.html").write_bytes(download(page, "HTML report").read_bytes())
    go_to(page, "Portfolio")
    expect(metric(page, "Annual volatility")).to_have_text(volatility)

    report = visit((tmp_path / "report.html").as_uri())
    expect(report.locator(".leading").get_by_text(volatility)).to_be_visible()
    expect(report.locator(".legendtext")).to_have_count(5)

    later = visit(f"{server}/portfolio?data=An+exported+model")
    upload(later, "The zip", "model.zip", archive.read_bytes())
    type_holdings(later, "S001 120%\nS002 -20%")
    expect(metric(later, "Annual volatility")).to_have_text(volatility)


def test_two_users_never_see_each_others_uploads(visit, server):
    pages = [visit(f"{server}/factors?data=Your+files") for _ in range(2)]
    for page, owner in zip(pages, ("FIRST", "SECOND"), strict=True):
        expect(page.get_by_text("Upload prices, returns")).to_be_visible()
        prices = planted_prices(n=6).add_prefix(owner)
        upload(page, "Prices, returns", "same name.csv", prices.to_csv().encode())
        expect(page.locator(".ytick").first).to_contain_text(owner)
    for page, owner, other in zip(pages, ("FIRST", "SECOND"), ("SECOND", "FIRST"), strict=True):
        page.get_by_role("tab", name="One stock").click()
        expect(page.get_by_role("combobox", name="Stock")).to_have_value(re.compile(owner))
        assert other not in page.content()


def test_names_stay_text(visit, server):
    names = [
        "![x](http://127.0.0.1:9/x)",
        "<a href='/x'>b</a>",
        "$a$ :red[b] :smile:",
        "www.b.test",
    ]
    prices = planted_prices(n=7).set_axis([*names, *(f"{name}2" for name in names[:3])], axis=1)
    prices.iloc[:390, :4] = np.nan
    page = visit(f"{server}/data?data=Your+files")
    upload(page, "Prices, returns", "**a** www.b.test :smile:.csv", prices.to_csv().encode())
    body = page.get_by_test_id("stMainBlockContainer")
    expect(body).to_contain_text(names[0])
    assert "**a** www.b.test :smile:.csv" in body.inner_text().replace("\u2060", "")
    assert body.locator("a, img, .katex").count() == 0
    go_to(page, "Factors")
    expect(page.locator(".ytick").filter(has_text=names[1]).first).to_be_visible()
    assert body.locator("a[href], img, .katex").count() == 0
