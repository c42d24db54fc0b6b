"""Finding, starting and quoting programs, on POSIX systems and on Windows."""

import errno
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO

WINDOWS = sys.platform == "win32"

_TAIL_BYTES = 2000
_MAGIC = (b"#!", b"\x7fELF", b"MZ", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")
_CODE_SUFFIXES = {
    *(".py", ".sh", ".bash", ".r", ".jl", ".pl", ".rb", ".js", ".lua", ".m", ".jar", ".exe"),
    *(".bat", ".cmd", ".ps1", ".toml", ".yaml", ".yml", ".ini", ".cfg", ".conf"),
}


def quote(words: Iterable[str]) -> str:
    """A line to paste into this system's shell."""
    if not WINDOWS:
        return shlex.join(words)

    def quoted(word: str) -> str:
        if re.fullmatch(r"[\w./\\:=-]+", word):
            return word
        return (
            '"' + re.sub(r'(\\*)("|$)', lambda m: 2 * m[1] + m[2].replace('"', '\\"'), word) + '"'
        )

    return " ".join(map(quoted, words))


def split_words(line: str) -> list[str]:
    """Words as a shell would part them, except that a backslash is itself, as in Windows paths."""
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""
    try:
        return list(lexer)
    except ValueError:  # an apostrophe, not a quote
        return line.split()


def local_program(program: str, folder: Path) -> Path | None:
    """The file, if the program is named by a path and not looked up on the PATH.

    Windows also finds a bare name in the folder, and adds suffixes such as .exe.
    """
    if not WINDOWS:
        return folder / program if "/" in program else None
    path = folder / program.replace("\\", "/")
    for suffix in ("", ".exe", ".bat", ".cmd", ".com"):
        if os.path.isfile(f"{path}{suffix}"):
            return Path(f"{path}{suffix}")
    return path if re.search(r"[/\\]", program) else None


def can_run(program: str, folder: Path) -> bool:
    if (path := local_program(program, folder)) is None:
        return shutil.which(program) is not None
    return os.path.isfile(path) and (WINDOWS or os.access(path, os.X_OK))


def is_code(path: Path) -> bool:
    """Whether a file is a program, a script or settings, and not a log that every trial changes.

    On Windows, and on disks shared with it, every file has permission to run.
    """
    if not os.path.isfile(path):
        return False
    if path.suffix.lower() in _CODE_SUFFIXES:
        return True
    if not os.access(path, os.X_OK | os.R_OK):
        return False
    with path.open("rb") as file:
        return file.read(4).startswith(_MAGIC) or not (WINDOWS or path.suffix)


def call(arguments: Sequence[str], folder: Path, stdout: IO[bytes], stderr: IO[bytes]) -> int:
    """Run a program in `folder`, and return its exit status."""
    program, *rest = arguments
    if WINDOWS:  # it would look for a relative path from this process's folder
        program = str(local_program(program, folder) or shutil.which(program) or program)
    try:
        return subprocess.call([program, *rest], cwd=folder, stdout=stdout, stderr=stderr)
    except OSError as error:
        path = local_program(program, folder) or Path(shutil.which(program) or program)
        if not os.path.isfile(path):
            raise
        with path.open("rb") as file:
            first_line = file.readline(200)
        if error.errno == errno.ENOEXEC and not WINDOWS and b"\0" not in first_line:
            shell = ["/bin/sh", str(path), *rest]  # as a shell runs a script with no #! line
            return subprocess.call(shell, cwd=folder, stdout=stdout, stderr=stderr)
        if error.errno == errno.ENOENT and first_line.startswith(b"#!"):
            cause = "it has Windows line ends" if b"\r" in first_line else "that is not installed"
            raise OSError(
                f"{program} asks for {first_line.decode().strip()}, but {cause}"
            ) from None
        raise


def read_tail(file: IO[bytes], size: int = _TAIL_BYTES) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - size))
    return file.read().decode(errors="replace").strip()


def exit_text(code: int) -> str:
    return f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"


def was_stopped(reason: str) -> bool:
    """Whether an `exit_text` tells of HUP, INT, KILL or TERM, which come from outside."""
    return bool(re.search(r"by signal (1|2|9|15)\b|with status (129|130|137|143)\b", reason))
