"""The files that a folder or a pattern names."""

import glob
import logging
import os
import re
from pathlib import Path

from djsp_tuning.errors import InputError, listing

log = logging.getLogger(__name__)


def _is_shown(path: Path) -> bool:
    return path.name[0] not in ".~"


def expand_files(source: str, base: Path) -> list[str] | None:
    """Paths relative to `base`, sorted; None if `source` is neither a folder nor a pattern."""
    if os.path.isdir(folder := base / source):
        shown = sorted(filter(_is_shown, folder.iterdir()), key=lambda path: path.name)
        deeper = f'For all of them, write "{(Path(source) / "**" / "*").as_posix()}".'
        skipped = listing(path.name for path in shown if path.is_dir())
        if not (names := [path.name for path in shown if path.is_file()]):
            more = f" of its own, only the folders {skipped}. {deeper}" if skipped else "."
            raise InputError(f"{folder}: the folder holds no files{more}")
        if skipped:
            log.warning(f"{folder}: the files in its folders {skipped} are left out. {deeper}")
        return [(Path(source) / name).as_posix() for name in names]
    if os.path.exists(base / source) or not re.search(r"[*?[]", source):
        return None
    found = map(Path, glob.glob(source, root_dir=base, recursive=True))  # noqa: PTH207 - absolute too
    if names := sorted(p.as_posix() for p in found if (base / p).is_file() and _is_shown(p)):
        return names
    if re.search(r"/.*\*|\*.*/|\*\.[A-Za-z]", source):  # a name such as x*2 is the target's affair
        raise InputError(f"No file in {base.absolute()} matches {source!r}. Check the pattern.")
    return None
