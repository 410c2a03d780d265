"""A provider's list of tiles, which decides where there is land to fetch and where there is only sea."""

import json
import re
from functools import partial
from pathlib import Path

from pgd.datasets.catalogue import RemoteFile, Tiling
from pgd.datasets.connection import Fault
from pgd.datasets.download import Download
from pgd.datasets.store import Store
from pgd.sources.lattice import Box

_MAX_BYTES = 100_000_000  # the largest list in the catalogue has 1.1 MB


def list_download(tiling: Tiling, store: Store) -> Download:
    return Download(RemoteFile(address=tiling.list, megabytes=1.0), store, partial(listed_tiles, tiling))


def tile_name(tiling: Tiling, square: Box) -> str:
    lat, lon = round(square.south), round(square.west)
    name = tiling.name.replace("{lat}", f"{'NS'[lat < 0]}{abs(lat):02}")
    return name.replace("{lon}", f"{'EW'[lon < 0]}{abs(lon):03}")


def name_pattern(tiling: Tiling) -> str:
    """The regular expression that every name of a tile matches."""
    return re.escape(tiling.name).replace(r"\{lat\}", r"[NS]\d\d").replace(r"\{lon\}", r"[EW]\d\d\d")


def listed_tiles(tiling: Tiling, path: Path) -> list[str]:
    """The names in a list. Anything else in it is a fault, since a lost name would pass for sea."""
    if path.stat().st_size > _MAX_BYTES:
        raise Fault(f"it has over {_MAX_BYTES // 10**6} MB, which is too much for a list of tiles")
    try:
        text = path.read_bytes().decode("utf-8-sig")
        if tiling.property:
            names = [str(feature["properties"][tiling.property]) for feature in json.loads(text)["features"]]
        else:
            names = text.split()
    except (ValueError, KeyError, TypeError, RecursionError):
        raise Fault("it is not a whole list of tiles") from None
    pattern = re.compile(name_pattern(tiling))
    stranger = next((name for name in names if not pattern.fullmatch(name)), None)
    if stranger or not names:
        held = ascii(stranger[:60]) if stranger else "nothing"
        raise Fault(f"it is not a whole list of tiles: it holds {held}")
    return names
