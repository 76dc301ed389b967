"""Time the dashboard in Chromium: a cold start, an upload, and changes of rank and clusters.

    python benchmarks/dashboard.py PRICES [--against CHECKOUT] [--rounds 3]

It needs the `test` extra and Chromium on the path. CHECKOUT is the source of another version,
which takes turns with this one. Each round has a new server and a new browser.
"""

import argparse
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd
from playwright.sync_api import Page, sync_playwright

IDLE = "document.querySelector('[data-testid=stApp][data-test-script-state=notRunning]')"
HISTOGRAM = "document.querySelector('.barlayer .point')"
LINES = "document.querySelectorAll('.js-plotly-plot')[1]?.data"
FIRST_CURVE = f"{HISTOGRAM} && {LINES}?.some(line => line.x.length == LENGTH)"
FIVE_CURVES = f"{LINES}?.slice(0, 5).every(line => line.x.length == LENGTH)"
# Inside the page, from the key to the frame that shows the result, so without the driver's delays.
STOPWATCH = """() => { window.KEY = null; addEventListener('keydown', key => {
    const look = () => (CONDITION) ? window.KEY = (performance.now() - key.timeStamp) / 1000
        : requestAnimationFrame(look);
    requestAnimationFrame(look);
}, {once: true, capture: true}) }"""

Times = Iterator[tuple[str, float]]


def wait_for(page: Page, condition: str, started: float = 0.0) -> float:
    page.wait_for_function(f"!!({condition})", polling=30, timeout=600_000)
    return time.perf_counter() - started


def says(selector: str, text: str, reading: str = "it.textContent") -> str:
    found = f"[...document.querySelectorAll('{selector}')]"
    return f"{found}.some(it => ({reading}).trim() == '{text}')"


def time_charts(page: Page, name: str, n_ranks: int, started: float) -> Times:
    yield f"{name}: the histogram", wait_for(page, HISTOGRAM, started)
    ends = {"a whole curve": FIRST_CURVE, "the paper's five curves": FIVE_CURVES}
    for what, condition in ends.items():
        yield f"{name}: {what}", wait_for(page, condition.replace("LENGTH", str(n_ranks)), started)
    yield f"{name}: the whole page, with all seven", wait_for(page, IDLE, started)


def time_changes(page: Page, name: str, repeats: int) -> Times:
    sliders = {it: page.get_by_role("slider", name=it) for it in ("Rank", "Clusters")}
    for _ in range(repeats):
        rank, clusters = (
            int(slider.input_value()) + (it == name) for it, slider in sliders.items()
        )
        figures = partial(says, "[data-testid=stMetricValue]", f"{rank}, {clusters}")
        mark = says(".chart-mark, .annotation-text", f"Rank {rank}")
        # What is shown first may be a fit that came with the page. The server's follows.
        ends = {"shown": figures("it.dataset.preview ?? it.textContent"), "answered": figures()}
        sliders[name].focus()
        time.sleep(1)
        for key, condition in ends.items():
            page.evaluate(
                STOPWATCH.replace("KEY", key).replace("CONDITION", f"{condition} && {mark}")
            )
        started = time.perf_counter()
        page.keyboard.press("ArrowRight")
        wait_for(page, "window.answered")
        yield f"{name} changed: the figures and the mark", page.evaluate("window.shown")
        yield f"{name} changed: the server's own figures", page.evaluate("window.answered")
        yield f"{name} changed: the whole page", wait_for(page, IDLE, started)


def measure(page: Page, address: str, prices: str) -> Times:
    started = time.perf_counter()
    page.goto(address, wait_until="commit")
    yield from time_charts(page, "Cold start", 12, started)
    page.get_by_role("combobox", name="Data", exact=True).click()
    page.get_by_role("option", name="Your files").click()
    page.get_by_text("Upload prices, returns").wait_for()
    wait_for(page, f"!{HISTOGRAM}")

    started = time.perf_counter()
    page.locator("input[type=file]").first.set_input_files(prices)
    yield from time_charts(page, "Upload", 14, started)
    yield from time_changes(page, "Rank", 7)
    yield from time_changes(page, "Clusters", 3)


def one_round(source: Path, prices: str, workspaces: str) -> Times:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-u", "-m", "streamlit", "run", "app/main.py"]
    command += [f"--server.port={port}", "--server.headless=true"]
    environment = os.environ | {"PYTHONPATH": str(source), "LRPD_WORKSPACE_DIR": workspaces}
    server = subprocess.Popen(
        command, cwd=source, env=environment, stdout=subprocess.PIPE, text=True
    )
    try:
        next(line for line in server.stdout if "URL" in line)
        with sync_playwright() as playwright:
            quiet = ["--disable-gpu", "--disable-background-networking"]
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=quiet
            )
            yield from measure(browser.new_page(), f"http://127.0.0.1:{port}", prices)
    finally:
        server.kill()
        server.wait()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prices", help="A file of over 40 and up to 2,000 assets.")
    parser.add_argument("--against", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    sources = {"this": Path(__file__).parents[1], "other": given.against}
    workspaces = tempfile.TemporaryDirectory()
    rows = [
        (version, *timed)
        for _ in range(given.rounds)
        for version, source in sources.items()
        if source
        for timed in one_round(source.resolve(), given.prices, workspaces.name)
    ]
    times = pd.DataFrame(rows, columns=["version", "median seconds", "seconds"])
    table = times.pivot_table("seconds", "median seconds", "version", "median", sort=False)
    if given.against:
        table["ratio"] = table["this"] / table["other"]
    print(table.round(2).to_string())


if __name__ == "__main__":
    main()
