"""`lrpd fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lrpd_core.cli.inputs import takes_dataset
from lrpd_core.cli.output import say
from lrpd_core.model.settings import Grouping, Method, Scale, Settings

if TYPE_CHECKING:
    from lrpd_core.data.dataset import Dataset


@takes_dataset
def fit(
    dataset: "Dataset",
    inputs: list[Path],
    out: Annotated[Path, typer.Option(help="A folder, or a name ending in .zip.")] = Path(
        "lrpd-model"
    ),
    method: Annotated[
        Method, typer.Option(help=f"One of {', '.join(Method)}.", metavar="NAME")
    ] = Method.ALT,
    rank: Annotated[
        int | None, typer.Option(help="Factors. Default: a fifth of the assets, at most 10.")
    ] = None,
    clusters: Annotated[
        int | None, typer.Option(help="k-means clusters. Default: 5, more past 1,000 assets.")
    ] = None,
    grouping: Annotated[Grouping, typer.Option(help="What makes the blocks.")] = Grouping.K_MEANS,
    scale: Annotated[Scale, typer.Option(help="The matrix to fit.")] = Scale.COVARIANCE,
    budget: Annotated[
        int | None, typer.Option(help="Stochastic Alt's products an iteration. Default: 2 × rank.")
    ] = None,
    seed: Annotated[int, typer.Option(help="For k-means and stochastic Alt.")] = 0,
    shrinkage: Annotated[
        float | None, typer.Option(help="Of the forecast's blocks, 0 to 1. Default: from the data.")
    ] = None,
    history: Annotated[
        bool | None,
        typer.Option(
            help="Export the returns too. Default: up to 2.5 million.", show_default=False
        ),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a model.")] = False,
) -> None:
    """Fit a factor model and write it as CSV files."""
    from lrpd_core.estimators.analysis import analyse
    from lrpd_core.explore.fit_cache import FitCache
    from lrpd_core.model.export import export_files, history_note
    from lrpd_core.model.settings import METHOD_NAMES
    from lrpd_core.model.storage import check_destination, write_files

    check_destination(out, overwrite=overwrite, inputs=inputs)
    settings = Settings(method, rank, clusters, grouping, scale, budget, seed, shrinkage)
    analysis = analyse(FitCache(dataset), settings)
    files = export_files(analysis.risk_model, history)
    write_files(files, out, overwrite=overwrite, inputs=inputs)
    if note := history_note(analysis.risk_model, history):
        say(f"Note: {note}")
    for finding in analysis.findings:
        say(f"Finding: {finding}")
    say(
        f"{METHOD_NAMES[method]} at rank {analysis.settings.rank}: relative error "
        f"{analysis.error:.5g} with {analysis.n_parameters:,} free parameters. Wrote {out}."
    )
