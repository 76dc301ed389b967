"""Renew docs/images by following the tutorial. Needs Chromium and the `test` extra."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

DOCS = Path(__file__).resolve().parents[1] / "docs"
LRPD = [sys.executable, "-u", "-m", "lrpd_core"]
IDLE = "[data-testid=stApp][data-test-script-state=notRunning]"


def follow_tutorial(folder: Path) -> None:
    text = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    for name, content in re.findall(r"`(\w+\.csv)`[^`]*```csv\n(.*?)```", text, re.DOTALL):
        (folder / name).write_text(content, encoding="utf-8")
    prices = re.findall(r"```python\n(.*?)```", text, re.DOTALL)[0]
    subprocess.run([sys.executable, "-c", prices], cwd=folder, check=True)
    for line in re.findall(r"^lrpd (.* --out .*)", text, re.MULTILINE):
        subprocess.run([*LRPD, *shlex.split(line)], cwd=folder, check=True, capture_output=True)


def shoot(page: Page, name: str, width: int, height: int) -> None:
    page.set_viewport_size({"width": width, "height": height})
    page.wait_for_timeout(3000)  # Charts are drawn again at the new size.
    page.screenshot(path=DOCS / "images" / f"{name}.png")


def shoot_dashboard(page: Page, address: str, folder: Path) -> None:
    def settle() -> None:
        page.wait_for_selector(".js-plotly-plot")
        page.wait_for_selector(IDLE)

    page.goto(address)
    settle()
    shoot(page, "dashboard", 1400, 740)
    page.goto(f"{address}/portfolio")
    upload = page.locator("[data-testid=stMain] input[type=file]").first
    upload.set_input_files(folder / "holdings.csv")
    page.get_by_text("Remove holdings.csv").first.wait_for(state="attached")
    settle()
    page.locator("[data-testid=stMain] summary").first.click()  # Fold the inputs away.
    page.mouse.move(0, 0)
    shoot(page, "portfolio", 1700, 940)


def main() -> None:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        folder = Path(name)
        os.environ.update(LRPD_CACHE_DIR=f"{name}/cache", LRPD_WORKSPACE_DIR=f"{name}/workspaces")
        follow_tutorial(folder)
        chromium = os.environ.get("LRPD_BROWSER") or shutil.which("chromium")
        quiet = ["--disable-gpu", "--disable-background-networking"]
        page = playwright.chromium.launch(executable_path=chromium, args=quiet).new_page()
        page.set_default_timeout(120_000)
        for report, height in (("report", 1170), ("pack", 790)):
            page.goto((folder / f"{report}.html").as_uri())
            shoot(page, report, 1000, height)
        command = [*LRPD, "app", "--no-browser", f"--port={port}"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                next(line for line in server.stdout if "URL" in line)
                shoot_dashboard(page, f"http://127.0.0.1:{port}", folder)
            finally:
                server.kill()


if __name__ == "__main__":
    main()
