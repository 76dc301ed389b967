"""The real Yahoo and the real index list. Run with LRPD_LIVE_TESTS=1, where there is a network."""

import json
import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(
    os.environ.get("LRPD_LIVE_TESTS") != "1", reason="Set LRPD_LIVE_TESTS=1 to use the network."
)

DOWNLOAD = """
from datetime import date
from lrpd_core.data import load, yahoo
found = yahoo.download(["NVDA", "VOD.L", "NOSUCHTICKERXYZ"], date(2024, 5, 1), date(2024, 7, 31))
dataset = load.load(found)
answer = {
    "failed": list(found.failures),
    "days": int(found.prices["NVDA"].count()),
    "currencies": dataset.currencies.to_dict(),
    "worst": dataset.values["NVDA"].min(),
}
"""
MEMBERS = """
from lrpd_core.data import yahoo
answer = yahoo.refresh_constituents().sectors.to_dict()
"""


def answer_of(code, cache):
    """In a process of its own, since the suite blocks the network in this one."""
    command = [sys.executable, "-c", f"{code}\nimport json\nprint(json.dumps(answer))"]
    environment = os.environ | {"LRPD_CACHE_DIR": str(cache)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_download_is_adjusted_and_has_its_currencies(tmp_path):
    answer = answer_of(DOWNLOAD, tmp_path)
    assert (answer["failed"], answer["days"]) == (["NOSUCHTICKERXYZ"], 63)
    assert answer["currencies"] == {"NVDA": "USD", "VOD.L": "GBp"}
    assert -0.15 < answer["worst"] < 0  # It split ten for one on 10 June.


def test_the_index_list_is_refreshed(tmp_path):
    sectors = answer_of(MEMBERS, tmp_path)
    assert 490 <= len(sectors) <= 510
    assert (sectors["AAPL"], sectors["BRK-B"]) == ("Information Technology", "Financials")
