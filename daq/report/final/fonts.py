"""Fonts for people's names: DejaVu Sans, which comes with matplotlib, then any on the computer."""

from functools import cache
from pathlib import Path

from matplotlib import font_manager, get_data_path
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_FOLDER = Path(get_data_path()) / "fonts" / "ttf"
REGULAR, BOLD = (str(_FOLDER / name) for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"))


@cache
def _characters(path: str) -> frozenset[int]:
    """Empty unless the outlines are TrueType, the only kind that the PDF can embed."""
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return frozenset()
    profile = font.get_sfnt_table("maxp")
    return frozenset(font.get_charmap() if profile and profile["version"] == (1, 0) else ())


@cache
def _installed() -> list[str]:
    return sorted(font_manager.findSystemFonts())


@cache
def font_of(character: str) -> str | None:
    """The file of a font that has this character."""
    if character.isspace() or ord(character) in _characters(REGULAR):
        return REGULAR
    return next((path for path in _installed() if ord(character) in _characters(path)), None)


def code_of(character: str) -> str:
    """What is printed where no font will do, so that two names never look the same."""
    return f"[U+{ord(character):04X}]"


def letter_figure(figure: Figure) -> None:
    """Give the legends the fonts that their names need."""
    legends = filter(None, (axis.get_legend() for axis in figure.axes))
    labels: list[Text] = [label for legend in legends for label in legend.get_texts()]
    for label in labels:
        text = label.get_text()
        label.set_text(
            "".join(character if font_of(character) else code_of(character) for character in text)
        )
        others = sorted({path for path in map(font_of, text) if path and path != REGULAR})
        for path in others:
            font_manager.fontManager.addfont(path)
        label.set_fontfamily(["DejaVu Sans", *(FT2Font(path).family_name for path in others)])
