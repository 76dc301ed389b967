"""Run what the docs show: `lrpd` commands and Python snippets, page by page and in order."""

import doctest
import json
import os
import pkgutil
import re
import runpy
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import lrpd_core as lrpd
import surface

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = ROOT / "docs" / "reference"
# A server, or minutes of work. Their flags are still checked.
SLOW = re.compile(r"lrpd (app|backtest|paper(?!.*--only)|download.*(--all|--sector))")
BLOCKS = re.compile(r"```(\w*)\n(.*?)```", re.DOTALL)
NAMED_FILE = re.compile(r"this(?:\s+as)?\s+`([\w.]+)`[^`]*```\w*\n(.*?)```", re.DOTALL)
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


def save_files(page):
    """Those that the page tells its reader to save."""
    for name, content in NAMED_FILE.findall(page.read_text(encoding="utf-8")):
        Path(name).write_text(content, encoding="utf-8")


def set_up(page):
    """The tutorial starts with nothing, the recipes with its files, and the rest in a clone."""
    tutorial = ROOT / "docs" / "tutorial.md"
    if page.name == "recipes.md":
        save_files(tutorial)
        run(BLOCKS.search(tutorial.read_text(encoding="utf-8"))[2], {}, tutorial)
    elif page != tutorial:
        shutil.copytree(ROOT / "data", "data")
    save_files(page)


@pytest.mark.filterwarnings("ignore::lrpd_core.errors.DataWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets_print_what_the_docs_show(page, command, yahoo, capsys):
    """A block marked `output` is what the snippet before it prints. `...` stands for any text."""
    names, printed = {}, ""
    set_up(page)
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


@pytest.fixture(scope="module")
def flags():
    known = {name.split()[1] for name in surface.commands()} | {"--help", "--version"}
    for script in (ROOT / "benchmarks").glob("*.py"):
        known |= set(re.findall(r'"(--[a-z-]+)"', script.read_text(encoding="utf-8")))
    return known


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_flags_exist(page, flags):
    text = BLOCKS.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings]
            assert anchor in slugs, f"{target}#{anchor}"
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


def test_the_code_that_the_guide_names_exists():
    text = (ROOT / "docs" / "development.md").read_text(encoding="utf-8")
    functions = re.findall(r"\| `(\w+\.[\w.]+)` \|", text)
    assert functions
    assert all(callable(pkgutil.resolve_name(f"lrpd_core.{name}")) for name in functions)
    for path in re.findall(r"`(\w+/[\w/]+\.py)`", text):
        assert any((ROOT / top / path).exists() for top in ("", "lrpd_core", "app")), path


def sections(text):
    return dict(re.findall(r"^#+ ([^\n]*)\n(.*?)(?=^#|\Z)", text, re.MULTILINE | re.DOTALL))


def test_the_reference_has_every_public_name_and_attribute():
    """If this fails, describe the name in its docstring and run `make docs`."""
    stored = sections((REFERENCE / "python.md").read_text(encoding="utf-8"))
    assert all(getattr(lrpd, name).__name__ == name and name in stored for name in lrpd.__all__)
    # Real objects, so that the generator isn't its own judge.
    model = lrpd.fit_risk_model(surface.PRICES, exclude=["PIXELS"])
    risk = lrpd.portfolio_risk(model, {"COFFER": 1.0}, {"KERNEL": 1.0})
    for thing in (model, model.model, risk, risk.active, lrpd.optimise(model)):
        internal = type(thing).__doc__.partition("Internal:")[2]
        known = re.findall(r"`(\w+)[`(]", stored[type(thing).__name__]) + re.findall(
            r"\w+", internal
        )
        assert {name for name in dir(thing) if name[0] != "_"} <= set(known)
    generator = runpy.run_path(str(ROOT / "scripts" / "reference.py"))
    for cls in generator["public_classes"]():
        for name in generator["members"](cls):
            assert re.search(rf"`{name}[`(]", stored[cls.__name__]), (cls, name)


def test_the_reference_has_every_flag():
    """If this fails, run `make docs`."""
    stored = sections((REFERENCE / "commands.md").read_text(encoding="utf-8"))
    for command, flag, *_ in map(str.split, surface.commands()):
        assert flag == "argument" or re.search(rf"{flag}[` ,]", stored[f"lrpd {command}"]), flag


def test_every_diagnostic_code_is_listed():
    made = re.compile(r'\b(?:Finding|Finding\.listing|note|reading\.warn)\(\s*"([a-z -]+)"')
    sources = (path.read_text(encoding="utf-8") for path in ROOT.glob("lrpd_core/**/*.py"))
    codes = {code for source in sources for code in made.findall(source)}
    listed = re.findall(r"`([a-z -]+)`", (ROOT / "docs" / "diagnostics.md").read_text("utf-8"))
    assert len(codes) > 50
    assert not codes - set(listed)
