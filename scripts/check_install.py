"""Install LRPD as a user would, far from the checkout, and run `lrpd fit` and `lrpd app`.

Usage: python scripts/check_install.py SOURCE, where SOURCE is this folder or a git+file:// URL.
"""

import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
import venv
import zipfile
from pathlib import Path

OPEN_THE_DASHBOARD = """
from lrpd_core.bundled import bundled
from streamlit.testing.v1 import AppTest
app = AppTest.from_file(str(bundled("app") / "main.py"), default_timeout=300).run()
assert not app.exception and len(app.get("plotly_chart")) == 2, app
"""


def check_server(lrpd: Path) -> None:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    server = subprocess.Popen([lrpd, "app", "--no-browser", f"--port={port}"])
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        for _ in range(240):
            try:
                direct.open(f"http://127.0.0.1:{port}/_stcore/health", timeout=5).close()
                return
            except OSError:
                time.sleep(0.5)
        sys.exit("lrpd app did not start.")
    finally:
        server.kill()
        server.wait()


def main(source: str) -> None:
    source = source if "://" in source else str(Path(source).resolve())
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        venv.create("env", with_pip=True)
        tools = Path("env/bin").resolve()
        subprocess.run([tools / "pip", "wheel", "--quiet", "--no-deps", source], check=True)
        (wheel,) = Path().glob("*.whl")
        with zipfile.ZipFile(wheel) as files:
            packages = {name.split("/")[0] for name in files.namelist() if "dist-info" not in name}
            has_settings = "lrpd_core/_bundled/app/.streamlit/config.toml" in files.namelist()
        if packages != {"lrpd_core"} or not has_settings:
            sys.exit(f"The wheel should hold lrpd_core alone, with its settings: {packages}")
        subprocess.run([tools / "pip", "install", "--quiet", wheel], check=True)
        subprocess.run([tools / "lrpd", "fit", "--out", "model"], check=True)
        subprocess.run([tools / "python", "-c", OPEN_THE_DASHBOARD], check=True)
        check_server(tools / "lrpd")
    print("The installed package works.")


if __name__ == "__main__":
    main(sys.argv[1])
