"""The example that `init` writes."""

from importlib.resources import files
from pathlib import Path

from djsp_tuning.errors import InputError
from djsp_tuning.files.output import prepare_folder, write_file

_NAMES = ("design.toml", "target.py", "compare.toml")


def write_starter(folder: Path) -> Path:
    """Returns the design file. Never replaces anything."""
    for name in _NAMES:
        if (folder / name).exists():
            raise InputError(f"{folder / name} already exists. Give init another folder.")
    prepare_folder(folder)
    for name in _NAMES:
        write_file(folder / name, files(__name__).joinpath(name).read_bytes())
    return folder / _NAMES[0]
