"""Fonts for users' text, so that no character is drawn as a box."""

import logging
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

_USUAL = "DejaVu Sans"

log = logging.getLogger(__name__)
families = [_USUAL]  # grows as characters need more


@cache
def _installed() -> list[str]:
    """Plain sans faces first. Matplotlib's own list misses fonts installed since it was made."""
    paths = [path for path in font_manager.findSystemFonts() if "lastresort" not in path.lower()]
    paths.sort(key=lambda path: ("Sans" not in path, "Regular" not in path, len(path), path))
    return [font_manager.findfont(_USUAL), *paths]


@cache
def _can_draw(character: str) -> bool:
    for path in _installed():
        with suppress(OSError, RuntimeError, NotImplementedError):
            font = FT2Font(path)
            if font.scalable and font.get_char_index(ord(character)):
                if font.family_name not in families:
                    font_manager.fontManager.addfont(path)
                    families.append(font.family_name)
                return True
    return False


@cache
def _warn() -> None:
    log.warning(
        "No installed font has some characters of the labels, so the figures show their code "
        "points, such as U+4E2D. Install a font for that script, such as one of the Noto family."
    )


def drawable(text: str) -> str:
    if text.isascii() or all(map(_can_draw, text)):
        return text
    _warn()
    return "".join(c if _can_draw(c) else f"U+{ord(c):04X} " for c in text).strip()
