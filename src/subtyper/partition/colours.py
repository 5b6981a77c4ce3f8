"""The default colours of groups."""

# Six of Okabe and Ito's colours. Each further one is the farthest from all before it, in normal
# vision and in simulated protanopia, deuteranopia and tritanopia.
SUBTYPES = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#4b3c0f", "#d2d287"),
    *("#1e2d96", "#690f3c", "#9687ff", "#a5e1d2", "#a55a3c", "#b40f78", "#d2d2ff", "#78b44b"),
    *("#690069", "#e1a5a5", "#f0d25a", "#a50f3c"),
)
COARSE = ("#332288", "#ee8866", "#44aa99", "#882255", "#bbcc33", "#6699cc", "#8c510a", "#c2a5cf")
_SHADES = (0, 0.55, -0.5, 0.28, -0.26, 0.76, -0.72, 0.42, -0.38, 0.15, -0.14)
"""The share of white to mix in, or of black if it is negative."""


def colour_at(index: int, palette: tuple[str, ...] = SUBTYPES) -> str:
    """The colour of the group with this index. Each further round of the palette is a shade."""
    rounds, place = divmod(index, len(palette))
    return shade(palette[place], rounds)


def shade(colour: str, step: int) -> str:
    """A lighter or darker `#rrggbb` for each step. Step 0 is the colour itself."""
    share = _SHADES[step % len(_SHADES)]
    channels = (int(colour[at : at + 2], 16) for at in (1, 3, 5))
    mixed = (value + abs(share) * (255 * (share > 0) - value) for value in channels)
    return "#" + "".join(f"{round(value):02x}" for value in mixed)
