"""Time the dashboard in Chromium: the first chart, all curves, and a change of rank.

    python benchmarks/dashboard.py PRICES

It needs the `test` extra and Chromium on the path. Times run from the upload of the file, on a
server that has shown its first page.
"""

import shutil
import statistics
import subprocess
import sys
import time

from playwright.sync_api import Page, sync_playwright

from lrpd_core.bundled import bundled

PORT = 8599
IDLE = "[data-testid=stApp][data-test-script-state=notRunning]"


def wait_for(page: Page, condition: str, started: float) -> float:
    page.wait_for_function(condition, polling=30, timeout=600_000)
    return time.perf_counter() - started


def has(selector: str) -> str:
    return f"!!document.querySelector('{selector}')"


def measure(page: Page, prices: str) -> None:
    started = time.perf_counter()
    page.goto(f"http://127.0.0.1:{PORT}")
    print(
        f"Offline sample, cold start, first chart {wait_for(page, has('.barlayer'), started):.2f} s"
    )
    print(f"Offline sample, cold start, all curves {wait_for(page, has(IDLE), started):.2f} s")
    page.get_by_role("combobox", name="Data", exact=True).click()
    page.get_by_role("option", name="Your files").click()
    page.get_by_text("Upload prices, returns").wait_for()
    wait_for(page, f"!{has('.barlayer')}", started)

    started = time.perf_counter()
    page.locator("input[type=file]").first.set_input_files(prices)
    print(f"First chart {wait_for(page, has('.barlayer'), started):.2f} s")
    print(f"All curves {wait_for(page, has(IDLE), started):.2f} s")
    slider, seconds = page.get_by_role("slider", name="Rank"), []
    for rank in range(int(slider.input_value()) + 1, int(slider.input_value()) + 8):
        time.sleep(1.5)
        started = time.perf_counter()
        slider.press("ArrowRight")
        marks = "[...document.querySelectorAll('.annotation-text')]"
        moved = f"{marks}.some(mark => mark.textContent.trim() == 'Rank {rank}')"
        seconds.append(wait_for(page, moved, started))
        wait_for(page, has(IDLE), started)
    print(f"Rank change, median of {len(seconds)}: {statistics.median(seconds):.2f} s")


def main(prices: str) -> None:
    flags = [f"--server.port={PORT}", "--server.headless=true"]
    command = [sys.executable, "-u", "-m", "streamlit", "run", bundled("app") / "main.py", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            next(line for line in server.stdout if "URL" in line)
            with sync_playwright() as playwright:
                quiet = ["--disable-gpu", "--disable-background-networking"]
                browser = playwright.chromium.launch(
                    executable_path=shutil.which("chromium"), args=quiet
                )
                measure(browser.new_page(), prices)
        finally:
            server.kill()


if __name__ == "__main__":
    main(sys.argv[1])
