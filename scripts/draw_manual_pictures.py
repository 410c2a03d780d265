"""Draws the pictures of the manual again, by running each page's own commands.

python scripts/draw_manual_pictures.py [PAGE.md ...]
"""

import contextlib
import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).parents[1]
# For each page, the pictures that its commands write, and their names in docs/images.
PICTURES = {
    "start.md": {"roughness.png": "start-roughness.png"},
    "spectral-fit.md": {"ripples.png": "fit-ripples.png"},
    "new-domain.md": {
        "domain.png": "new-domain-zones.png",
        "before.png": "new-domain-before.png",
        "after.png": "new-domain-after.png",
    },
}
COLOURS = 64  # a palette makes a map a quarter of its size


def main() -> None:
    sys.path.insert(0, str(ROOT))
    from tests.docs.blocks import run_page

    for page in sys.argv[1:] or PICTURES:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            run_page((ROOT / "docs" / page).read_text(encoding="utf-8"))
            for written, name in PICTURES[page].items():
                with Image.open(written) as picture:
                    small = picture.convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE)
                small.save(ROOT / "docs" / "images" / name, optimize=True)


if __name__ == "__main__":
    main()
