"""The command line: it parses, calls the library and prints."""

import sys
import warnings
from importlib import import_module
from io import TextIOWrapper
from pathlib import Path
from typing import Annotated

import typer

from bayeskappa.cli.console import EXIT_BAD_INPUT, errors
from bayeskappa.cli.interrupts import repeating_lost_interrupts
from bayeskappa.errors import InputError
from bayeskappa.garbage import seldom_collected

# Each module has a function `command` or a Typer `app`, and imports the library inside them.
_COMMANDS = (
    "example",
    "demo",
    "simulate",
    "spectra",
    "convert",
    "fit",
    "report",
    "update",
    "kappa",
    "check",
    "study",
    "sensitivity",
    "logic_tree",
    "checkerboard",
    "quakeml",
    "site",
)


def _import_terms(
    terms: Annotated[
        list[Path] | None,
        typer.Option(
            help="A Python file that defines terms of your own. It is run.",
            metavar="FILE.py",
            envvar="BAYESKAPPA_TERMS",
        ),
    ] = None,
) -> None:
    for file in terms or ():
        import_module("bayeskappa.model.term_files").import_terms(file)


def build_app() -> typer.Typer:
    """The `bayeskappa` program."""
    app = typer.Typer(
        help="One Bayesian posterior over earthquake source, path and site.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_import_terms)
    for name in _COMMANDS:
        module = import_module(f"bayeskappa.cli.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name.replace("_", "-"))
        else:
            app.command(name.replace("_", "-"))(module.command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        # A terminal that lacks a letter of an ID must not end the command.
        if isinstance(stream, TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), repeating_lost_interrupts(), seldom_collected():
            warnings.showwarning = lambda message, *_, **__: errors.print(f"Warning: {message}")
            build_app()(args=arguments, prog_name="bayeskappa")
    except InputError as error:
        errors.print(f"Error: {error}")
        sys.exit(EXIT_BAD_INPUT)
