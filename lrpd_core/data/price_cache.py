"""Downloaded prices on disk, a file a symbol.

An entry is one reply from Yahoo and is only ever replaced whole, by a rename. So prices from
before and after a re-adjustment never meet, and two processes need no lock: whichever writes
last leaves a whole entry.
"""

import gzip
import hashlib
import json
import os
import time
import zlib
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pandas as pd
from platformdirs import user_cache_path

from lrpd_core.atomic import write_atomically
from lrpd_core.data.fetching.holes import has_recent_hole

# Part of the folder's name, so that releases with different formats never touch each other's files.
FORMAT_VERSION = 1
_SECONDS_TO_FILL_A_HOLE = 3600


@dataclass(frozen=True, eq=False)
class CachedCloses:
    """Adjusted closes of one symbol, and the days asked for, both ends included."""

    symbol: str
    start: date
    end: date
    closes: "pd.Series[float]"
    currency: str
    expires: float | None = None  # Epoch seconds, for a reply that Yahoo is yet to complete.

    def covers(self, start: date, end: date) -> bool:
        return self.start <= start and end <= self.end

    def has_expired(self) -> bool:
        return self.expires is not None and time.time() >= self.expires

    def expiring_if_holed(self, fetched: float, *, blank_bar: bool = False) -> "CachedCloses":
        day = date.fromtimestamp(fetched)
        if blank_bar or has_recent_hole(self.symbol, self.closes.index, self.end, day):
            return replace(self, expires=fetched + _SECONDS_TO_FILL_A_HOLE)
        return self


def cache_folder() -> Path:
    chosen = os.environ.get("LRPD_CACHE_DIR")
    return Path(chosen).expanduser() if chosen else user_cache_path("lrpd", appauthor=False)


def read_history(symbol: str) -> CachedCloses | None:
    """The cached history, or None if it is absent or damaged."""
    try:
        # gzip is here for its checksum: a flipped bit must not become a price.
        entry = json.loads(gzip.decompress(_path(symbol).read_bytes()))
        dates = pd.to_datetime(entry["dates"], format="%Y-%m-%d")
        history = CachedCloses(
            entry["symbol"],
            date.fromisoformat(entry["start"]),
            date.fromisoformat(entry["end"]),
            pd.Series(entry["closes"], dates, dtype=float),
            entry["currency"],
            entry["expires"],
        )
        if history.expires is None:  # The first release stored holes without an expiry.
            history = history.expiring_if_holed(_path(symbol).stat().st_mtime)
    except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError):
        return None
    return history if history.symbol == symbol else None


def write_history(history: CachedCloses) -> None:
    entry = {
        "symbol": history.symbol,
        "start": history.start.isoformat(),
        "end": history.end.isoformat(),
        "dates": history.closes.index.astype(str).tolist(),
        "closes": history.closes.tolist(),
        "currency": history.currency,
        "expires": history.expires,
    }
    path = _path(history.symbol)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, gzip.compress(json.dumps(entry).encode()))


def _path(symbol: str) -> Path:
    # A digest is a valid name on every system, which ^GSPC, CON and ../x are not.
    name = hashlib.sha256(symbol.encode()).hexdigest()[:32]
    return cache_folder() / f"prices-v{FORMAT_VERSION}" / f"{name}.json.gz"
