from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import djsp_tuning
from djsp_tuning.cli.terminal import say
from djsp_tuning.errors import count


def design(
    design: Annotated[Path, Argument(metavar="DESIGN.toml", help="It needs no [target].")],
    out: Annotated[Path, Option(metavar="FILE.csv", help="The run sheet.")] = Path("run_sheet.csv"),
) -> None:
    """Write the run sheet for an experiment done by hand, running nothing."""
    sheet = djsp_tuning.design(design, out=out)
    say(f"Wrote {out}: {count(len(sheet), 'run')}. Do them by run_order, and fill in cost.")
