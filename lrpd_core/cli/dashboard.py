"""`lrpd app`."""

import runpy
import sys
from typing import Annotated

import typer

from lrpd_core.bundled import bundled


def app(
    port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, metavar="N", help="Default: the first free from 8501."),
    ] = None,
    browser: Annotated[bool, typer.Option(metavar="", help="Open a browser tab.")] = True,
) -> None:
    """Start the dashboard on this computer."""
    # Flags, since the environment would override the dashboard's own config.toml.
    flags = ["--server.address=127.0.0.1", "--browser.gatherUsageStats=false"]
    flags += [] if port is None else [f"--server.port={port}"]
    flags += [] if browser else ["--server.headless=true"]
    sys.argv = ["streamlit", "run", str(bundled("app") / "main.py"), *flags]
    runpy.run_module("streamlit", run_name="__main__")
