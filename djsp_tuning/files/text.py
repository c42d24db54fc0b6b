"""Bytes to text, in the one place that every reader uses."""

import codecs
import logging
import re
from pathlib import Path

from djsp_tuning.errors import InputError

MAX_BYTES = 200_000_000

_MARKS = (  # UTF-32 first: its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

log = logging.getLogger(__name__)


def read_bytes(path: Path) -> bytes:
    """A file's content; InputError if it is missing, unreadable or over `MAX_BYTES`."""
    try:
        if path.stat().st_size <= MAX_BYTES:
            with path.open("rb") as file:
                content = file.read(MAX_BYTES + 1)  # a pipe or device reports no size
            if len(content) <= MAX_BYTES:
                return content
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    raise InputError(f"{path}: larger than the limit of {MAX_BYTES // 10**6} MB. Split the file.")


def read_text(path: Path, encoding: str | None = None) -> str:
    return decode(read_bytes(path), path, encoding)


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """Text with plain newlines and no byte-order mark, whatever the file was saved as."""
    chosen = _marked_encoding(content) or encoding
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {chosen!r}. Try cp1252, cp1251 or gbk.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if chosen or _is_mostly_utf8(content):
            raise InputError(
                f"{path}, line {line}: a byte is not valid {chosen or 'UTF-8'}. "
                "Retype that line, and save the file as UTF-8."
            ) from None
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text:
            log.warning(
                f"{path}, line {line}: not UTF-8, so read as Windows-1252. If names look wrong, "
                "save the file as UTF-8. solve, verify and analyze also take --encoding."
            )
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS
    if "\0" in text:
        raise InputError(f"{path}: not a text file. Save it as text, CSV or xlsx.")
    return re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", ""))


def _is_mostly_utf8(content: bytes) -> bool:
    """Then the file is damaged, not legacy, and reading it as legacy would garble good names."""
    beyond_ascii = re.sub(r"[\0-\x7f]+", "", content.decode(errors="replace"))
    return 2 * beyond_ascii.count("\ufffd") <= len(beyond_ascii)


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
