"""The tests that Full-Pos makes on the frame of a clim file, which is the header that states its grid.

Full-Pos compares the frame with its namelist and aborts on a difference. A model run uses one namelist
for all months, so the files of a set must agree with each other as closely.
"""

import logging
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from clim923.formats.fa import FaFile
from clim923.formats.fa.frame import GEOMETRY
from clim923.formats.fa.surfex import directory_fault
from clim923.formats.fullpos_target import StatedGrid
from pgd.domain import Domain
from pgd.projection import Conformal, LatLon, TiltedMercator

log = logging.getLogger(__name__)

_ANGLE_TOLERANCE = math.degrees(4.4e-12)
_MESH_TOLERANCE = 4.4e-8  # m, or rad on a lat-lon grid
_PGD_TOLERANCE = 1e-3  # Share of the mesh. Full-Pos does not test the frame of a PGD file.
_LABELS = {
    "nx": "the number of C+I points in x",
    "ny": "the number of C+I points in y",
    "total_x": "the number of points in x with the E zone",
    "total_y": "the number of points in y with the E zone",
    "waves_x": "the truncation in x",
    "waves_y": "the truncation in y",
    "centre_lat": "the latitude of the centre",
    "centre_lon": "the longitude of the centre",
    "reference_lat": "the reference latitude",
    "reference_lon": "the reference longitude",
    "dx": "the mesh in x",
    "dy": "the mesh in y",
}
_COUPLING = ("coupling_x", "coupling_y")
_MONTH_IN_NAME = re.compile(r"(?:^|[._])m(\d\d)$|^Const\.Clim\.(\d\d)$")


@dataclass(frozen=True)
class FramedFile:
    """A clim or PGD file as the frame rules see it."""

    name: str
    domain: Domain
    fa: FaFile | None = None
    is_pgd: bool = False
    folder: Path | None = None  # The folder that was named to check, if the file came from one.

    @property
    def grid(self) -> StatedGrid:
        domain, projection = self.domain, self.domain.projection
        values = {"nx": domain.nx, "ny": domain.ny, "dx": domain.dx, "dy": domain.dy}
        values |= {"centre_lat": domain.centre_lat, "centre_lon": domain.centre_lon}
        if isinstance(projection, Conformal):
            values |= {"reference_lat": projection.lat0, "reference_lon": projection.lon0}
        elif isinstance(projection, TiltedMercator):  # The frame holds the tilt in place of a longitude.
            values |= {"reference_lat": 0.0, "reference_lon": projection.tilt}
        if any(domain.extension) or not self.is_pgd:
            values |= dict(zip(("total_y", "total_x"), domain.extended_shape, strict=True))
        if not self.is_pgd and not isinstance(projection, LatLon):
            values |= dict(zip(("coupling_x", "coupling_y"), domain.coupling, strict=True))
            if self.fa is None or self.fa.frame.fitted:
                values |= dict(zip(("waves_x", "waves_y"), domain.truncation, strict=True))
        return StatedGrid(self.name, values, isinstance(projection, LatLon), {})


def frame_faults(
    files: Sequence[FramedFile], namelists: Sequence[Sequence[StatedGrid]]
) -> Iterator[tuple[str, str]]:
    """Each fault as the name of a file and a sentence. Each of the ``namelists`` is a list of its grids."""
    for file in files:
        yield from ((file.name, fault) for fault in _oddities(file))
    for members in _sets([file for file in files if file.fa or file.is_pgd]):
        clim_files = [file for file in members if not file.is_pgd] or members
        usual = Counter(file.domain for file in clim_files).most_common(1)[0][0]
        model = next(file for file in clim_files if file.domain == usual)
        for file in members:
            yield from ((file.name, fault) for fault in _differences(file, model.grid))
    for targets in namelists:
        yield from _against_namelist(files, targets)


def _against_namelist(
    files: Sequence[FramedFile], targets: Sequence[StatedGrid]
) -> Iterator[tuple[str, str]]:
    found: dict[str, list[str]] = {}  # The twelve months of a set share their faults.
    for file in files:
        target = min(targets, key=lambda target: len(list(_differences(file, target))))
        for fault in (*_differences(file, target), *_first_word_fault(file)):
            found.setdefault(fault, []).append(file.name)
    for fault, names in found.items():
        yield names[0] + f" and {len(names) - 1} more" * (len(names) > 1), fault
    months = {file.fa.date.base.month: file.name for file in files if file.fa and not file.is_pgd}
    if (wanted := targets[0].month) and months and wanted not in months:
        month, name = next(iter(months.items()))
        yield name, f"it is for month {month}, but NINDAT in {targets[0].name} is in month {wanted}"
    widths = {(file.grid.values.get(key), targets[0].values.get(key)) for file in files for key in _COUPLING}
    if any(None not in pair and pair[0] != pair[1] for pair in widths):
        log.warning("The I zone differs from that of %s. Full-Pos says so, but goes on.", targets[0].name)


def _differences(file: FramedFile, other: StatedGrid) -> Iterator[str]:
    own, kinds = file.grid, {True: "lat-lon", False: "projected"}
    outcome = "" if file.is_pgd else ", so Full-Pos would abort"
    if own.is_latlon != other.is_latlon:
        yield f"its grid is {kinds[own.is_latlon]}, unlike that of {other.name}{outcome}"
        return
    has_no_e_zone = all(other.values.get(f"total_{axis}") == other.values.get(f"n{axis}") for axis in "xy")
    for quantity, label in _LABELS.items():
        if quantity not in own.values or quantity not in other.values:
            continue
        if quantity.startswith("total") and has_no_e_zone and (other.keys or file.is_pgd):
            continue
        ours, theirs = own.values[quantity], other.values[quantity]
        gap = (ours - theirs + 180) % 360 - 180 if quantity.endswith("lon") else ours - theirs
        if not abs(gap) <= _tolerance(quantity, file):
            where = f"{other.keys[quantity]} in {other.name} is" if other.keys else f"{other.name} has"
            yield f"{label} is {ours:.15g}, but {where} {theirs:.15g}{outcome}"


def _tolerance(quantity: str, file: FramedFile) -> float:
    domain = file.domain
    if quantity.endswith(("lat", "lon")):
        return _PGD_TOLERANCE * domain.mesh / 111e3 if file.is_pgd else _ANGLE_TOLERANCE
    if quantity not in ("dx", "dy"):
        return 0.0
    if file.is_pgd:
        return _PGD_TOLERANCE * domain.dx / max(domain.shape)
    return math.degrees(_MESH_TOLERANCE) if isinstance(domain.projection, LatLon) else _MESH_TOLERANCE


def _first_word_fault(file: FramedFile) -> Iterator[str]:
    if file.fa and not file.is_pgd:
        expected = 10 if file.grid.is_latlon else min(11, *file.domain.truncation) - 1
        if (word := file.fa.frame.first_zone_word) != expected:
            yield (
                f"the first word of CADRE-REDPOINPOL is {word} and not {expected}, so Full-Pos would abort "
                "before cycle 49. A truncation of 11 or more avoids that"
            )


def _oddities(file: FramedFile) -> Iterator[str]:
    """What the FA library opens, but the model or SURFEX does not accept."""
    domain, projection, fa = file.domain, file.domain.projection, file.fa
    if fa is None:
        return
    if not fa.frame.on_map:
        yield "it is on an idealised plane, which is no place on Earth"
    if isinstance(projection, Conformal) and not projection.is_tangent:
        yield f"its projection is secant (cone constant {projection.cone:g}), which the model does not accept"
    if isinstance(projection, Conformal) and projection.rotation:
        yield f"SURFEX has turned its grid by BETA = {projection.rotation:g}°, which the model cannot do"
    if fault := directory_fault(fa.container):
        yield f"its SURFEX directory is inconsistent: {fault}"
    if file.is_pgd:
        return
    if isinstance(projection, LatLon):
        kind, _, *reference = fa.container.read(GEOMETRY, count=4).view(">f8").tolist()
        if kind < 0 and any(reference):
            yield "its grid is lat-lon, but its reference point is not zero, so Full-Pos would abort"
    elif fa.frame.fitted and any(2 * np.array(domain.truncation) >= domain.extended_shape[::-1]):
        yield "its truncation of {} × {} is more than its points can hold".format(*domain.truncation)
    named = _MONTH_IN_NAME.search(fa.path.name)
    if named and (month := int(named[1] or named[2])) != fa.date.base.month:
        yield f"its name says month {month}, but its date {fa.date.base.month}, so Full-Pos would abort"


def _sets(files: Sequence[FramedFile]) -> list[list[FramedFile]]:
    """The files that are meant for one model domain. Clim files of unrelated domains are not compared."""
    sets: list[list[FramedFile]] = []
    for file in sorted(files, key=lambda file: file.is_pgd):
        home = next((members for members in sets if _belong_together(members[0], file)), None)
        if home is None and file.is_pgd and len(sets) == 1 and not sets[0][0].is_pgd:
            home = sets[0]
        if home is None:
            sets.append(home := [])
        home.append(file)
    return sets


def _belong_together(first: FramedFile, second: FramedFile) -> bool:
    """Whether their names differ only in the month, or their grids are alike enough to be meant as one."""
    if first.is_pgd or (first.folder != second.folder and not second.is_pgd):
        return False
    if re.sub(r"\d\d$", "", first.name) == re.sub(r"\d\d$", "", second.name):
        return True
    a, b = first.domain, second.domain
    i, j = a.to_index(b.centre_lat, b.centre_lon)
    is_concentric = abs(i / a.nx - 0.5) < 0.1 and abs(j / a.ny - 0.5) < 0.1
    return bool(
        is_concentric and all(abs(x / y - 1) < 0.1 for x, y in ((a.mesh, b.mesh), (a.nx, b.nx), (a.ny, b.ny)))
    )
