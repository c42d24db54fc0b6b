from pathlib import Path
from typing import Annotated

from typer import Argument

import djsp_tuning
from djsp_tuning.api.commands import command_line
from djsp_tuning.cli.terminal import say


def init(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to write them.")] = Path(),
) -> None:
    """Write an example design, target and comparison that run as they are."""
    design = djsp_tuning.init(folder)
    say(f"Wrote {design}, with target.py and compare.toml beside it.")
    say(f"Next: {command_line('taguchi', design, out=folder / 'results')}")
