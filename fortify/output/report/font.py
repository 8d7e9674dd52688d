"""How much room text takes in a figure."""

from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.ft2font import FT2Font


def width(text: str, size: float) -> float:
    """How wide the text is in the figures' font, which is wider than the page's."""
    return size * sum(map(_advance, text))


@cache
def _advance(character: str) -> float:
    font = _font()
    if not font.get_char_index(ord(character)):
        return 1.2
    return font.load_char(ord(character)).linearHoriAdvance / 65536 / 100


@cache
def _font() -> FT2Font:
    font = FT2Font(str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")))
    font.set_size(100, 72)
    return font
