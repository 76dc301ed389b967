"""Describe what programs and links can rely on, in a form that two releases can be compared in."""

import inspect
import json
from enum import EnumType
from pathlib import Path
from typing import get_args

import typer
from streamlit.testing.v1 import AppTest

import lrpd_core as lrpd
from lrpd_core.bundled import bundled
from lrpd_core.cli.main import cli

WIDGETS = "selectbox radio slider toggle checkbox number_input date_input multiselect text_area"
PRICES, HOLDINGS, SECTORS = (
    bundled("data") / "examples" / f"{name}.csv" for name in ("prices", "holdings", "sectors")
)


def signature(function):
    return [
        [it.name, it.kind.name, "required" if it.default is it.empty else repr(it.default)]
        for it in inspect.signature(function).parameters.values()
    ]


def is_error(thing):
    return isinstance(thing, type) and issubclass(thing, Exception)


def library():
    named = {name: getattr(lrpd, name) for name in lrpd.__all__}
    for method in ("solve", "logdet", "diagonal", "to_dense", "save", "load"):
        named[f"FactorModel.{method}"] = getattr(lrpd.FactorModel, method)
    for method in ("fit", "score", "mahalanobis", "get_precision"):
        named[f"LRPDCovariance.{method}"] = getattr(lrpd.LRPDCovariance, method)
    for method in ("save", "load"):
        named[f"RiskModel.{method}"] = getattr(lrpd.RiskModel, method)
    signatures = {name: [] if is_error(it) else signature(it) for name, it in named.items()}
    signatures["optimism"][2][2] = "minimum_variance"  # Its repr holds an address.
    return signatures


def choices_of(annotation):
    if isinstance(annotation, EnumType):
        return [choice.value for choice in annotation]
    return [choice for part in get_args(annotation) for choice in choices_of(part)]


def commands():
    functions = {it.name or it.callback.__name__: it.callback for it in cli.registered_commands}
    found = {}
    for name, command in typer.main.get_command(cli).commands.items():
        arguments = [it for it in command.params if it.param_type_name == "argument"]
        parameters = inspect.signature(functions[name]).parameters
        for it in command.params:
            flags = [f"argument {arguments.index(it)}"] if it in arguments else it.opts
            for flag in [*flags, *it.secondary_opts]:
                choices = choices_of(parameters[it.name].annotation)
                found[f"{name} {flag}"] = {"default": str(it.default), "choices": choices}
    return found


def key_paths(content, depth=2):
    """Such as settings/rank. Deeper keys are the user's tickers."""
    if isinstance(content, list) and content:
        content = content[0]
    if not isinstance(content, dict) or depth == 0:
        return []
    inner = (f"{key}/{path}" for key in content for path in key_paths(content[key], depth - 1))
    return [*content, *inner]


def printed_json(command):
    """What each command prints or writes, with every optional part asked for."""
    command("fit", PRICES, "--sectors", SECTORS, "--out", "model")
    Path("index.csv").write_text("ticker,weight\nCOFFER,50%\nKERNEL,50%\n", encoding="utf-8")
    Path("series.csv").write_text(_first_columns(PRICES, 3), encoding="utf-8")
    benchmark = "--benchmark=index.csv", "--json"
    outputs = {
        "model.json": Path("model/model.json").read_text(encoding="utf-8"),
        "risk": command("risk", "model", HOLDINGS, "--factors=series.csv", *benchmark)[1],
        "optimise": command("optimise", "model", "--current", HOLDINGS, *benchmark)[1],
        "backtest": command("backtest", PRICES, "--estimator=sample", "--jobs=1", "--json")[1],
    }
    return {name: json.loads(text) for name, text in outputs.items()}


def _first_columns(path, count):
    lines = path.read_text(encoding="utf-8").splitlines()
    return "".join(",".join(line.split(",")[:count]) + "\n" for line in lines)


def opened(page, link):
    app = AppTest.from_file(str(bundled("app") / "main.py"), default_timeout=120)
    app.query_params.update(link)
    return app.switch_page(f"views/{page}.py").run()


def widget_values(app):
    widgets = [widget for kind in WIDGETS.split() for widget in getattr(app, kind)]
    return {widget.key: str(widget.value) for widget in widgets}
