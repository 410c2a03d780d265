"""Pictures on disk. The suffix chooses the format, and the same picture always gives the same bytes."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from pgd.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# For each suffix, the metadata that keeps the time of writing out of the file.
_UNDATED: dict[str, dict[str, Any]] = {".png": {}, ".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
PICTURE_SUFFIXES = tuple(_UNDATED)


def check_picture_name(path: Path) -> None:
    """Refuse a name whose suffix is not that of a picture."""
    if path.suffix.lower() not in PICTURE_SUFFIXES:
        raise InputError(
            f"Cannot tell the kind of picture from {path}. End it in {', '.join(PICTURE_SUFFIXES)}."
        )


def save_picture(figure: "Figure", path: Path) -> None:
    """Write the figure at its own resolution. Give it a path from ``clim923.formats.staging``."""
    import matplotlib

    with matplotlib.rc_context({"svg.hashsalt": "clim923"}):  # else the ids of an SVG file are random
        figure.savefig(path, dpi="figure", metadata=_UNDATED[path.suffix.lower()])
