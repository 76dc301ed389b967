"""Install LRPD as a user would, far from the checkout, and run `lrpd fit` and `lrpd app`.

Usage: python scripts/check_install.py SOURCE, where SOURCE is this folder or a git+file:// URL.
It installs into an empty environment, whose size it prints, and into an analyst's older one.
It uses pip, or for a folder uv, if that is on the path.
"""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
import venv
import zipfile
from pathlib import Path

UV = None if "://" in sys.argv[1] else shutil.which("uv")
OPEN_THE_DASHBOARD = """
from lrpd_core.bundled import bundled
from streamlit.testing.v1 import AppTest
app = AppTest.from_file(str(bundled("app") / "main.py"), default_timeout=300).run()
assert not app.exception and len(app.get("plotly_chart")) == 3, app
"""
ANALYSTS_STACK = [
    "numpy==2.0.2",
    "pandas==2.2.3",
    "scipy==1.15.3",
    "scikit-learn==1.6.1",
    "plotly==6.3.0",
]
ANALYSTS_CVXPY = [
    "cvxpy==1.5.4",
    "osqp==0.6.7.post3",
    "ecos==2.0.14",
    "scs==3.2.7",
    "highspy==1.8.1",
]
SOLVE_WITH_CVXPY = """
import cvxpy as cp
w, whole = cp.Variable(2), cp.Variable(integer=True)
for solver in (None, "OSQP", "CLARABEL", "SCS", "ECOS"):
    problem = cp.Problem(cp.Minimize(w[0] ** 2 + 3 * w[1] ** 2), [cp.sum(w) == 1])
    assert abs(problem.solve(solver=solver) - 0.75) < 1e-3, solver
assert round(cp.Problem(cp.Minimize(whole), [whole >= 1.5]).solve()) == 2
"""


def environment(name: str) -> Path:
    """The folder of a new environment's programs."""
    venv.create(name, with_pip=not UV)
    return Path(name, "Scripts" if sys.platform == "win32" else "bin").resolve()


def pip(tools: Path, *arguments: str | Path) -> str:
    """What pip prints, or uv where there is one, which is many times as fast."""
    command = (
        [UV, "pip", *arguments, "--python", tools / "python"] if UV else [tools / "pip", *arguments]
    )
    return subprocess.check_output(command, text=True)


def install(tools: Path, *packages: str | Path) -> None:
    pip(tools, "install", "--quiet", *packages)


def print_size(folder: Path) -> None:
    files = [path for path in folder.rglob("*") if path.is_file() and not path.is_symlink()]
    total = sum(path.stat().st_size for path in files) / 2**20
    compiled = sum(path.stat().st_size for path in files if path.suffix == ".pyc") / 2**20
    print(f"{total:,.0f} MB installed, of which {compiled:,.0f} MB is bytecode.", flush=True)


def check_beside_older_packages(wheel: Path) -> None:
    tools = environment("older")
    install(tools, *ANALYSTS_STACK, *ANALYSTS_CVXPY)
    install(tools, wheel)
    installed = pip(tools, "freeze").split()
    if changed := set(ANALYSTS_STACK) - set(installed):
        sys.exit(f"Installing LRPD replaced {', '.join(changed)}.")
    pip(tools, "check")
    subprocess.run([tools / "python", "-c", SOLVE_WITH_CVXPY], check=True)
    subprocess.run([tools / "lrpd", "fit", "--out", "model.zip"], check=True)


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
        os.environ["LRPD_WORKSPACE_DIR"] = str(Path(folder, "workspaces"))
        tools = environment("env")
        build = [UV, "build", "--wheel", "-o", "."] if UV else [tools / "pip", "wheel", "--no-deps"]
        subprocess.run([*build, "--quiet", source], check=True)
        (wheel,) = Path().glob("*.whl")
        with zipfile.ZipFile(wheel) as files:
            packages = {name.split("/")[0] for name in files.namelist() if "dist-info" not in name}
            has_settings = "lrpd_core/_bundled/app/.streamlit/config.toml" in files.namelist()
        if packages != {"lrpd_core"} or not has_settings:
            sys.exit(f"The wheel should hold lrpd_core alone, with its settings: {packages}")
        install(tools, wheel)
        print_size(tools.parent)
        subprocess.run([tools / "lrpd", "fit", "--out", "model"], check=True)
        subprocess.run([tools / "python", "-c", OPEN_THE_DASHBOARD], check=True)
        check_server(tools / "lrpd")
        check_beside_older_packages(wheel)
        os.chdir(Path(folder).parent)  # Windows can't remove the folder that a process is in.
    print("The installed package works.")


if __name__ == "__main__":
    main(sys.argv[1])
