"""`bayeskappa update`."""

from pathlib import Path
from typing import Annotated

import typer

from bayeskappa.cli.console import Force, Seed
from bayeskappa.cli.fit import NoReport, conclude
from bayeskappa.cli.table_options import Columns, Encoding, Preset, Units, load_spectra
from bayeskappa.errors import InputError


def command(
    run_folder: Annotated[str, typer.Argument(metavar="RUN", help="The run to add to.")],
    spectra: Annotated[list[str], typer.Argument(help="The new spectra: files (.nc) or tables.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The new run folder.")],
    seed: Seed = 0,
    no_report: NoReport = False,
    force: Force = False,
    preset: Preset = None,
    column: Columns = None,
    units: Units = None,
    encoding: Encoding = None,
) -> None:
    """Add events and stations to a run, on its reference and with no new fit. It stays intact."""
    from bayeskappa.files.output import check_output
    from bayeskappa.files.text import existing_path, local_path

    source, target = existing_path(run_folder).resolve(), local_path(output).resolve()
    if source.is_relative_to(target) or target.is_relative_to(source):
        raise InputError(f"{output} would change the run {run_folder}. Give -o another folder.")
    check_output(output, force, folder=True)
    records = load_spectra(spectra, preset, column, units, encoding)

    from bayeskappa.fitting.update import update
    from bayeskappa.results.storage import load_run

    run = update(load_run(run_folder), records, seed=seed)
    run.save(output, force=force)
    conclude(run, output, no_report)
