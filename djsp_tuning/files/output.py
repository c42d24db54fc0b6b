"""Atomic writes, and CSV in which text cannot turn into a formula."""

import csv
import io
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from djsp_tuning.errors import InputError

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def prepare_folder(folder: Path) -> None:
    """Make an output folder, so that a bad path is found before the work, not after it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be used as a folder: {error.strerror}. Choose another path."
        ) from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: not writable. Choose another path.")


def prepare_file(path: Path, suffixes: Sequence[str]) -> None:
    """Check an output file's name and make its folder."""
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise InputError(f"{path}: give a file name that ends in {' or '.join(suffixes)}.")
    prepare_folder(path.parent)


def write_file(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step: readers see the old file or the new one, never a part."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content.encode("utf-8") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_file(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    write_file(path, text.getvalue())


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(FORMULA_STARTS) else value
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None or str(value) in ("nan", "<NA>") else value
