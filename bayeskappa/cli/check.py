"""`bayeskappa check`."""

from pathlib import Path
from typing import Annotated

import typer

from bayeskappa.cli.console import Force, Seed, console, errors
from bayeskappa.cli.fit import NoReport
from bayeskappa.cli.interrupts import if_interrupted
from bayeskappa.cli.study import Scheduler, Workers
from bayeskappa.cli.table_options import Columns, Encoding, Preset, Units, load_spectra


def command(
    spectra: Annotated[str, typer.Argument(help="A spectra file (.nc) or table.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write.")],
    model: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="A ready-made model's name, or a TOML file.")
    ] = "default",
    station_splits: Annotated[int, typer.Option(help="Random halvings of the stations.")] = 8,
    scheduler: Scheduler = None,
    workers: Workers = None,
    seed: Seed = 0,
    method: Annotated[str, typer.Option(help="nuts, or laplace (approximate).")] = "nuts",
    draws: Annotated[int, typer.Option(help="In each chain of each fit.")] = 200,
    no_report: NoReport = False,
    force: Force = False,
    preset: Preset = None,
    column: Columns = None,
    units: Units = None,
    encoding: Encoding = None,
) -> None:
    """Test whether the intervals hold on your records: refit halves, and predict the rest."""
    from bayeskappa.model.specification import Model

    specification = Model.load(model)
    records = load_spectra(spectra, preset, column, units, encoding)

    from bayeskappa.studies.check import check

    with if_interrupted(
        "A check keeps no part of its work, so the same command starts it again. For a quicker "
        "one, add --station-splits 2."
    ):
        result = check(
            records,
            specification,
            output=output,
            station_splits=station_splits,
            scheduler=scheduler,
            workers=workers,
            seed=seed,
            method=method,
            draws=draws,
            force=force,
            progress=errors.print,
        )
    console.print(result.summary())
    if not no_report:
        from bayeskappa.report.check import write_check_report
        from bayeskappa.results.writing import REPORT

        write_check_report(result, output / REPORT, force=True)
    console.print(f"\nWrote {output}")
