"""Write a set of result files, and remove those of an earlier run that no longer apply."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

from djsp_tuning.files.output import write_csv, write_file
from djsp_tuning.report.latex import engine_advice, latex
from djsp_tuning.report.table import Table


def write_frame(path: Path, frame: pd.DataFrame) -> None:
    columns = (column.tolist() for _, column in frame.items())
    write_csv(path, frame.columns, zip(*columns, strict=True))


class OutputFolder:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._written: set[str] = set()

    def path(self, name: str) -> Path:
        self._written.add(name)
        return self._folder / name

    def forget(self, name: str) -> None:
        """It was not written after all."""
        self._written.discard(name)

    def tables(self, **frames: pd.DataFrame) -> None:
        """A CSV file for each frame that is not empty."""
        for name, frame in frames.items():
            if len(frame):
                write_frame(self.path(f"{name}.csv"), frame)

    def tex(self, notes: list[str], **tables: Sequence[Table]) -> None:
        """A LaTeX file for each list of tables. `notes` gets a warning if they need XeLaTeX."""
        texts = {name: latex(own) for name, own in tables.items()}
        for name, text in texts.items():
            write_file(self.path(f"{name}.tex"), text)
        notes += filter(None, [engine_advice("".join(texts.values()))])

    def remove_stale(self, names: Iterable[str]) -> None:
        for name in set(names) - self._written:
            with suppress(OSError):
                (self._folder / name).unlink()
