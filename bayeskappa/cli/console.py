"""What all commands share: the terminal, the exit statuses and the usual options."""

from typing import Annotated

import typer
from rich.console import Console

EXIT_BAD_INPUT = 2
EXIT_NOT_CONVERGED = 3
EXIT_INTERRUPTED = 130

# No markup: an ID such as "[b]" must print as it is.
console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
errors = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

Force = Annotated[bool, typer.Option("--force", help="Replace an existing result.")]
Seed = Annotated[int, typer.Option(min=0, help="Makes the result repeatable.")]
