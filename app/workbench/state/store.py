"""One visitor's workspaces on disk: a JSON file each, and their uploads, named by their hashes."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock
from platformdirs import user_data_path

from lrpd_core.atomic import write_atomically
from lrpd_core.errors import InputError

VERSION = 1
UNNAMED = "unnamed"
Values = dict[str, list[str]]


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


class Store:
    def __init__(self, visitor: str) -> None:
        chosen = os.environ.get("LRPD_WORKSPACE_DIR")
        usual = user_data_path("lrpd", appauthor=False) / "workspaces"
        self.visitor = visitor
        self.folder = (Path(chosen).expanduser() if chosen else usual) / digest_of(visitor.encode())

    def key_of(self, name: str) -> str:
        """It goes in links, so it doesn't give the name away."""
        return digest_of(f"{self.visitor} {name}".encode())[:10]

    def names(self) -> dict[str, str]:
        """By key, the last changed first."""
        names = {}
        for path in sorted(self.folder.glob("*.json"), key=os.path.getmtime, reverse=True):
            names[path.stem] = f"Unreadable ({path.name})"
            with suppress(InputError):
                names[path.stem] = self.read(path.stem)[0]
        return names

    def read(self, key: str) -> tuple[str, Values]:
        """The name and the values. Both are empty if there is no such workspace."""
        path = self._path(key)
        try:
            stored = json.loads(path.read_bytes())
            if stored["version"] == VERSION:
                values = {at: list(map(str, texts)) for at, texts in stored["values"].items()}
                return str(stored["name"]), values
            cause = f"has version {stored['version']}, and this LRPD reads {VERSION}. Upgrade LRPD"
        except (FileNotFoundError, NotADirectoryError):
            return "", {}
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            cause = "can't be read. Restore it from a backup"
        raise InputError(f"The workspace {path} {cause}, or delete it under Data, Workspaces.")

    def write(
        self, key: str, name: str, before: Values, after: Values, uploads: Mapping[str, bytes]
    ) -> None:
        """Only what changed, so that one tab doesn't undo the work of another."""
        with self._locked():
            values = self.read(key)[1] if self._path(key).exists() else before
            values = {at: it for at, it in values.items() if at in after or at not in before}
            values |= {at: it for at, it in after.items() if it != before.get(at)}
            text = json.dumps({"version": VERSION, "name": name, "values": values}, indent=1)
            for digest, content in uploads.items():
                if digest in text and not self._upload_path(digest).exists():
                    write_atomically(self._upload_path(digest), content)
            write_atomically(self._path(key), text.encode())

    def delete(self, key: str) -> None:
        with self._locked():
            self._path(key).unlink(missing_ok=True)

    def upload(self, digest: str, name: str) -> bytes:
        with suppress(OSError):
            if (
                digest.isalnum()
                and digest_of(it := self._upload_path(digest).read_bytes()) == digest
            ):
                return it
        raise InputError(f"The workspace's copy of {name} is lost or damaged. Upload it again.")

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.json"

    def _upload_path(self, digest: str) -> Path:
        return self.folder / f"{digest}.upload"

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Afterwards, the uploads that no workspace names are deleted."""
        try:
            self.folder.mkdir(0o700, parents=True, exist_ok=True)
            with FileLock(self.folder / "lock"):
                yield
                named = b"".join(path.read_bytes() for path in self.folder.glob("*.json"))
                for path in self.folder.glob("*.upload"):
                    if path.stem.encode() not in named:
                        path.unlink()
        except OSError as error:
            raise InputError(
                f"Your work can't be kept in {self.folder} ({error.strerror}), so a reload loses "
                "it. Set LRPD_WORKSPACE_DIR to a folder that you can write to."
            ) from None
