import sys

import pytest

from lrpd_core.cli.main import main


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Run `lrpd ...` in an empty folder, and give (exit code, stdout, stderr)."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["lrpd", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run
