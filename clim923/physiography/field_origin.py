"""Where a namelist takes one field from: another PGD file, a map, or one value."""

from dataclasses import dataclass
from pathlib import Path

from clim923.formats.namelist_keys import Keys
from pgd.constants import UNDEFINED


@dataclass(frozen=True)
class Origin:
    """The first of the three that is set counts, and ``uniform`` also fills a map that has no data at all."""

    imported: Path | None = None  # another PGD file
    header: Path | None = None  # of a DIRECT map
    uniform: float | None = None
    vegetation_type: int | None = None  # if the map is typed (DIRTYP), the type whose pixels count

    def __bool__(self) -> bool:
        return self.is_file or self.uniform is not None

    @property
    def is_file(self) -> bool:
        return bool(self.imported or self.header)

    def without_file(self) -> "Origin":
        return Origin(uniform=self.uniform)


def uniform_value(keys: Keys, group: str, key: str, bounds: tuple[float, float]) -> float | None:
    """The value of an XUNIF key. Scripts write SURFEX's undefined value for one that is not to count."""
    return None if keys.raw(group, key) in (None, UNDEFINED) else keys.get(group, key, 0.0, *bounds)


def map_header(keys: Keys, group: str, name_key: str, type_key: str) -> Path | None:
    """The header of the DIRECT map that a key names, in the namelist's own folder."""
    stem = keys.get(group, name_key, "")
    if stem and keys.get(group, type_key, "DIRECT").upper() != "DIRECT":
        raise keys.error(
            group, type_key, "Only 'DIRECT' maps are read; give others with --orography or --source."
        )
    return keys.path.parent / f"{stem}.hdr" if stem else None


def surfex_file(keys: Keys, stem: str) -> Path:
    """The PGD file of this name, to which SURFEX adds the format's suffix."""
    paths = [keys.path.parent / (stem + suffix) for suffix in ("", ".nc", ".fa", ".lfi")]
    return next((path for path in paths if path.is_file()), paths[0])
