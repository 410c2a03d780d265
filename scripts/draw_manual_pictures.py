"""Draws the pictures of docs/new-domain.md again, by running that page's own commands.

python scripts/draw_manual_pictures.py
"""

import contextlib
import sys
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).parents[1]
# The picture that the page's commands write, and its name in docs/images.
PICTURES = {
    "domain.png": "new-domain-zones.png",
    "before.png": "new-domain-before.png",
    "after.png": "new-domain-after.png",
}
COLOURS = 64  # a palette makes a map a quarter of its size


def main() -> None:
    sys.path.insert(0, str(ROOT))
    from tests.docs.blocks import run_page

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        run_page((ROOT / "docs" / "new-domain.md").read_text(encoding="utf-8"))
        for written, name in PICTURES.items():
            with Image.open(written) as picture:
                small = picture.convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE)
            small.save(ROOT / "docs" / "images" / name, optimize=True)


if __name__ == "__main__":
    main()
