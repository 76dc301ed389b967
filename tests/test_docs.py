"""Run what the docs show: `lrpd` commands and Python snippets, page by page and in order."""

import doctest
import json
import os
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import lrpd_core as lrpd
import surface

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A server, or minutes of work. Their flags are still checked.
SLOW = re.compile(r"lrpd (app|backtest|paper(?!.*--only)|download.*(--all|--sector))")
BLOCKS = re.compile(r"```(\w*)\n(.*?)```", re.DOTALL)
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run(snippet, names, page):
    if "import cvxportfolio" in snippet and not os.environ.get("CI"):
        pytest.importorskip("cvxportfolio")
    exec(compile(snippet, str(page), "exec"), names)


def run_command(line, command):
    """What it prints, once it has proved to do what its flags say."""
    arguments = shlex.split(line, comments=True)[1:]
    if SLOW.match(line):
        assert command(*arguments, "--help")[0] == 0, line
        return ""
    code, out, err = command(*arguments)
    assert code == 0, f"{line}\n{err}"
    if "--out" in arguments:
        assert Path(arguments[arguments.index("--out") + 1]).stat().st_size, line
    if "--json" in arguments:
        assert json.loads(out, parse_constant=pytest.fail), line
    assert out or err, line
    return out


@pytest.mark.filterwarnings("ignore::lrpd_core.errors.DataWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets_print_what_the_docs_show(page, command, yahoo, capsys):
    """A block marked `output` is what the snippet before it prints. `...` stands for any text."""
    names, printed = {}, ""
    shutil.copytree(ROOT / "data", "data")
    for language, snippet in BLOCKS.findall(page.read_text(encoding="utf-8")):
        if language == "output":
            assert doctest.OutputChecker().check_output(snippet, printed, LOOSELY), printed
        elif language == "python":
            run(snippet, names, page)
            printed = capsys.readouterr().out
            assert bool(printed) == ("print(" in snippet), snippet
        else:
            lines = re.findall(r"^lrpd [^>\n]*", snippet, re.MULTILINE)
            printed = "".join(run_command(line, command) for line in lines)
        assert not re.search(r"\b(nan|inf)\b", printed), f"{snippet}\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_flags_exist(page):
    text = BLOCKS.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings]
            assert anchor in slugs, f"{target}#{anchor}"
    flags = {name.split()[1] for name in surface.commands()} | {"--help"}
    for script in (ROOT / "benchmarks").glob("*.py"):
        flags |= set(re.findall(r'"(--[a-z-]+)"', script.read_text(encoding="utf-8")))
    assert set(re.findall(r"`(--[a-z-]*[a-z])[` =]", text)) <= flags


@pytest.mark.parametrize("flags", ["--rank 0", "--rank 0 --method block", "--method forecast"])
def test_the_export_s_recipes_take_any_model(command, flags):
    page, names = ROOT / "docs" / "export.md", {}
    assert command("fit", *flags.split(), "--out", "model")[0] == 0
    expected = lrpd.FactorModel.load("model").to_dense()
    for snippet in re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        run(snippet, names, page)
    exposures = names["exposures"]
    for rebuilt in (names["covariance"], exposures.T @ exposures + np.diag(names["variances"])):
        np.testing.assert_allclose(rebuilt, expected, rtol=1e-10, atol=1e-16)


@pytest.mark.parametrize("name", lrpd.__all__)
def test_every_public_name_exists_and_is_documented(name):
    assert getattr(lrpd, name).__name__ == name
    text = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")
    assert re.search(rf"`{name}[`(]", text)
