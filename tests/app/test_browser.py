"""What an analyst does, in Chromium."""

import json
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from lrpd_core.data.samples import offline_sample
from lrpd_core.explore import CURVES
from planted import planted_prices, rebuild

pytestmark = pytest.mark.xdist_group("browser")
GROUPS = {"Model": "Explore", "Factors": "Explore", "Export": "Data", "Workspaces": "Data"}
NOTE_PREVIEW = """() => new MutationObserver(() => {
    const shown = [...document.querySelectorAll('[data-preview]')].map((it) => it.dataset.preview);
    window.previewed ??= shown;
}).observe(document, {subtree: true, attributeFilter: ['data-preview']})"""
IS_LEGIBLE = """() => {
    const chart = document.querySelectorAll('.js-plotly-plot')[1];
    const box = (element) => element.getBoundingClientRect();
    const legend = box(chart.querySelector('.legend'));
    const covered = [...chart.querySelectorAll('.scatterlayer .point')].map(box).filter(
        (it) => it.right > legend.left && it.top < legend.bottom && it.bottom > legend.top);
    const cut = [...document.querySelectorAll('[data-testid=stMetric] :is(div, p)')].filter(
        (it) => it.scrollWidth > it.clientWidth + 1);
    const caption = document.querySelector('[data-testid=stCaptionContainer]');
    if (getComputedStyle(caption).opacity < 0.7) return false;  // Under 4.5 to 1.
    return box(chart).width > 400 && box(chart).right < 820 && !covered.length && !cut.length;
}"""


def metric(page, label):
    return page.get_by_test_id("stMetric").filter(has_text=label).get_by_test_id("stMetricValue")


def go_to(page, title):
    page.get_by_test_id("stTopNavSection").filter(has_text=GROUPS.get(title, title)).last.click()
    page.get_by_test_id("stTopNavDropdownLink").filter(has_text=title).click()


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


def type_date(page, label, day):
    page.get_by_role("spinbutton", name=f"year, {label}").click()
    page.keyboard.type(day.replace("-", ""), delay=20)


def type_holdings(page, text):
    page.get_by_label("Or type the holdings").fill(text)
    page.get_by_label("Or type the holdings").blur()


def test_change_rank_and_clusters_then_download_the_zip(visit):
    page = visit()
    expect(page.locator(".legendtext")).to_have_count(len(CURVES))
    choose(page, "Method", "Clustered blocks")
    expect(metric(page, "Error of Clustered blocks")).to_be_visible()
    expect(page.get_by_text("At rank 4. The matrix")).to_be_visible()
    expect(page.locator("[data-test-script-state=notRunning]")).to_be_attached()
    page.evaluate(NOTE_PREVIEW)
    page.get_by_role("slider", name="Rank").press("ArrowLeft")
    expect(metric(page, "Rank, clusters")).to_have_text("3, 5")
    expect(page.locator("[data-preview]")).to_have_count(0)
    answer = page.get_by_test_id("stMetricValue").all_inner_texts()
    assert page.evaluate("window.previewed") == [*answer[:3], "…"]
    page.get_by_role("slider", name="Clusters").press("ArrowRight")
    expect(metric(page, "Rank, clusters")).to_have_text("3, 6")
    shown = metric(page, "Error of").inner_text()

    go_to(page, "Export")
    page.get_by_text("The zip's files, one by one").click()
    with zipfile.ZipFile(download(page, "Download everything as a zip")) as files:
        for name in files.namelist():
            expect(page.get_by_role("button", name=name, exact=True)).to_be_visible()
        settings = json.load(files.open("model.json"))["settings"]
        model = rebuild(files.open)
        assert download(page, "loadings.csv").read_bytes() == files.read("loadings.csv")
    assert (settings["method"], settings["rank"], settings["clusters"]) == ("block", 3, 6)
    sample = offline_sample().values.pct_change().cov()
    assert shown == f"{np.linalg.norm(model - sample) / np.linalg.norm(sample):.2%}"
    assert np.linalg.eigvalsh(model)[0] > 0
    assert "rank=3&clusters=6&method=Clustered+blocks" in page.url


def test_a_click_on_a_curve_chooses_and_the_choice_outlives_a_page_that_hides_it(visit):
    page = visit()
    for place, rank, count, point, chosen in (
        (1, 4, 5 * 12 + 2 * 7, 2, "2, 5"),
        (2, 2, 5, 3, "2, 10"),
    ):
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
    go_to(page, "Model")
    expect(metric(page, "Rank, clusters")).to_have_text("2, 10")


def test_upload_fit_portfolio_export_and_reopen(visit, tmp_path):
    page = visit("/portfolio?data=Your+files")
    upload(page, "Prices, returns", "mine.csv", planted_prices(n=6).to_csv().encode())
    type_holdings(page, "S001 120%\nS002 -20%")
    expect(page.get_by_text("equal-weight portfolio")).to_have_count(0)
    expect(page.get_by_text("Holdings: 2 positions")).to_be_visible()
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
    expect(report.locator(".legendtext")).to_have_count(5)  # The paper's curves.

    choose(page, "Data", "An exported model")
    expect(metric(page, "Annual volatility")).to_have_count(0)
    upload(page, "The zip", "model.zip", archive.read_bytes())
    expect(metric(page, "Annual volatility")).to_have_text(volatility)


def test_uploads_add_up_and_outlive_a_reload_and_no_other_visitor_sees_them(visit):
    page, other = (visit("/data?data=Your+files") for _ in range(2))
    prices = planted_prices(n=4, days=100)
    upload(other, "Prices, returns", "A.csv", prices.iloc[:80].to_csv().encode())
    upload(page, "Prices, returns", "A.csv", prices.to_csv().encode())
    expect(page.get_by_text("4 assets, 99")).to_be_visible()
    choose(page, "Data", "Offline sample")
    expect(page.get_by_text("20 assets, 1,256")).to_be_visible()
    choose(page, "Data", "Your files")
    upload(page, "Prices, returns", "B.csv", (prices * 2).add_prefix("B").to_csv().encode())
    expect(page.get_by_text("8 assets, 99")).to_be_visible()
    other.reload()
    expect(other.get_by_text("4 assets, 79")).to_be_visible()
    assert "B.csv" not in other.content()


def test_reload_and_back_keep_the_work_and_the_link_gives_none_of_it_away(visit):
    page = visit("/portfolio?method=Alt")
    page.get_by_role("tab", name="Horizon").click()
    page.get_by_text("99.0%").click()
    page.get_by_label("Horizon, in periods").fill("10")
    page.get_by_role("tab", name="Holdings").click()
    type_holdings(page, "KO 60%\nPG 40%")
    expect(page.get_by_text("Holdings: 2 positions")).to_be_visible()
    expect(page.get_by_label("Or type the holdings")).to_be_visible()  # The fold stays open.
    shown = metric(page, "10-day 99% VaR").inner_text()

    page.get_by_label("Or type the holdings").fill("KO 60%\nPG 40%\n")
    page.get_by_role("tab", name="Benchmark").click()
    page.get_by_label("Or type the benchmark").fill("XOM 100%")
    page.get_by_role("link", name="Workspace").click()  # With the text not yet sent.
    page.get_by_label("Name", exact=True).fill("Smith")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("link", name="Workspace: Smith")).to_be_visible()
    for step in (page.go_back, page.reload):
        step()
        expect(metric(page, "10-day 99% VaR")).to_have_text(shown)
        expect(metric(page, "Tracking error").first).to_be_visible()
    assert not re.search("KO|XOM|Smith", page.url)

    other = visit(page.url)
    expect(other.get_by_text("equal-weight portfolio")).to_be_visible()
    expect(metric(other, "10-day 99% VaR")).not_to_have_text(shown)
    assert "Smith" not in other.content()


def test_a_download_is_of_what_is_on_the_screen(visit):
    page = visit("/portfolio?method=Alt&which=Minimum+variance")
    assert b"JNJ,0.1" in download(page, "optimised.csv").read_bytes()
    page.get_by_text("Holdings, benchmark and more limits").click()
    page.get_by_role("tab", name="More limits").click()
    page.get_by_label("Exclude tickers").fill("JNJ")  # And no Enter.
    assert b"JNJ,0.1" not in download(page, "optimised.csv").read_bytes()

    go_to(page, "Export")
    expect(page.get_by_text("Include the return history")).to_be_visible()
    type_date(page, "As of", "2021-06-30")
    with zipfile.ZipFile(download(page, "Download everything as a zip")) as files:
        assert files.read("returns.csv").splitlines()[-1].startswith(b"2021-06-30")
    page.get_by_text("Include the return history").click()
    go_to(page, "Factors")
    expect(page.get_by_text("Varimax rotation")).to_be_visible()
    go_to(page, "Export")
    with zipfile.ZipFile(download(page, "Download everything as a zip")) as files:
        assert "returns.csv" not in files.namelist()


def test_a_setting_stays_with_its_data_and_a_slip_is_told_by_its_field(visit):
    page = visit("/portfolio?data=Your+files&method=Alt&start=2020-04-01&which=Limits")
    prices = planted_prices(n=6, days=200)
    prices.index = pd.bdate_range("2020-01-01", periods=len(prices))
    upload(page, "Prices, returns", "mine.csv", prices.to_csv().encode())
    expect(page.get_by_text("returns, 2020-04-01 to").first).to_be_visible()
    upload(page, "Prices, returns", "mine.csv", prices.iloc[:-1].to_csv().encode())
    expect(page.get_by_text("returns, 2020-01-02 to").first).to_be_visible()
    page.get_by_role("button", name="Apply them here too").click()
    expect(page.get_by_text("returns, 2020-04-01 to").first).to_be_visible()

    field = page.get_by_label("Or type the limits")
    field.fill("volatility = 20")
    field.blur()
    slip = page.get_by_test_id("stAlertContentError")
    expect(slip).to_contain_text("volatility")
    assert 0 < slip.bounding_box()["y"] - field.bounding_box()["y"] < 400
    page.get_by_role("tab", name="Where it comes from").click()
    expect(page.get_by_text("Your limits are not checked")).to_be_visible()
    choose(page, "Data", "Offline sample")
    expect(page.get_by_text("returns, 2018-01-03 to").first).to_be_visible()


def test_a_narrow_first_screen_is_legible_and_a_share_class_is_found(visit):
    page = visit("/?data=Your+files&view=Clusters")
    prices = planted_prices(n=6, days=150).rename(columns={"S001": "BRK-B"})
    upload(page, "Prices, returns", "mine.csv", prices.to_csv().encode())
    page.get_by_role("combobox", name="Find a stock").press_sequentially("brk.b")
    page.get_by_role("option").click()
    expect(page.get_by_text(re.compile("^BRK-B.* It moves most like"))).to_be_visible()

    page.set_viewport_size({"width": 820, "height": 1100})
    page.wait_for_function(IS_LEGIBLE)


def test_names_stay_text(visit):
    names = [
        "![x](http://127.0.0.1:9/x)",
        "<a href='/x'>b</a>",
        "$a$ :red[b] :smile:",
        "www.b.test",
    ]
    prices = planted_prices(n=7).set_axis([*names, *(f"{name}2" for name in names[:3])], axis=1)
    prices.iloc[:390, :4] = np.nan
    page = visit("/data?data=Your+files")
    upload(page, "Prices, returns", "**a** www.b.test :smile:.csv", prices.to_csv().encode())
    body = page.get_by_test_id("stMainBlockContainer")
    expect(body).to_contain_text(names[0])
    assert "**a** www.b.test :smile:.csv" in body.inner_text().replace("\u2060", "")
    assert body.locator("a, img, .katex").count() == 0
    go_to(page, "Factors")
    expect(page.locator(".ytick").filter(has_text=names[1]).first).to_be_visible()
    assert body.locator("a[href], img, .katex").count() == 0
