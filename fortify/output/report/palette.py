"""Colours. Shades differ in lightness, and blue meets only orange, so no hue need be told apart."""

from bisect import bisect

INK = "#1b2530"
MUTED = "#566270"
TRACK = "#76818e"
RULE = "#dde2e8"
ACCENT = "#c85200"
PLAIN = "#cfd3d8"
"""For a component that has no core index."""

SHADES = ("#ffffff", "#cfe3f5", "#84b6e0", "#3579bd", "#0a2d63")
SHADE_NAMES = ("0%", "under ⅓", "⅓ to ⅔", "over ⅔", "100%")
BANDS = ("#fff3e3", "#fdd0a0", "#f89b4b", "#c85200", "#642400")
"""For customers, from the least to the most often cut off."""


def shade(core_index: float) -> int:
    """The place in SHADES. Only none and all get the two ends."""
    if core_index in (0, 1):
        return int(core_index) * (len(SHADES) - 1)
    return 1 + bisect([1 / 3 - 1e-9, 2 / 3 + 1e-9], core_index)
