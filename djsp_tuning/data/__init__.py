"""Published figures that the package carries. README.md in this folder credits each file."""

import csv
from functools import cache
from importlib.resources import files


@cache
def records(name: str) -> list[dict[str, str]]:
    """The lines of a bundled CSV file."""
    text = files(__name__).joinpath(f"{name}.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))
