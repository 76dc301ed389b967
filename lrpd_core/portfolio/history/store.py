"""Fits on disk, between commands. Each is named by a digest of all that went into it."""

import hashlib
import pickle
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lrpd_core.atomic import write_atomically
from lrpd_core.data.price_cache import cache_folder

_MOST_BYTES = 500_000_000


@cache
def code_digest() -> bytes:
    """The format's version: no other code than that which made a fit ever opens it."""
    digest = hashlib.sha256(f"{np.__version__} {pd.__version__}".encode())
    for path in sorted(Path(__file__).parents[2].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()


def fetch(key: str) -> Any:
    """None if it is absent or damaged."""
    with suppress(OSError):
        content = (path := cache_folder() / "fits" / key).read_bytes()
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            path.touch()
            return pickle.loads(content[32:])
    return None


def keep(fits: dict[str, Any]) -> None:
    """Those least recently used make room. A folder that can't be written only costs time."""
    with suppress(OSError):
        (folder := cache_folder() / "fits").mkdir(0o700, parents=True, exist_ok=True)
        for key, content in zip(fits, map(pickle.dumps, fits.values()), strict=True):
            write_atomically(folder / key, hashlib.sha256(content).digest() + content)
        size = 0
        for path in sorted(folder.iterdir(), key=lambda it: -it.stat().st_mtime):
            if (size := size + path.stat().st_size) > _MOST_BYTES:
                path.unlink()
