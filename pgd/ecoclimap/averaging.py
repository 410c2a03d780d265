"""SURFEX's means over the covers and vegetation types of each cell: its nature tile as one patch.

Each stand (one type within one cover) weighs as much as the area that it has in the cell. ``_MEANS``
says what is averaged for each field, and by what else it is weighted.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pgd.arrays import Floats, Integers
from pgd.ecoclimap.cover_parameters import DEFAULT_ALBEDOS, FIRST_YEAR, Cover, Stand
from pgd.ecoclimap.vegetation_types import vegetation_type

# Given a parameter's name in SURFEX, a type and a period, this returns its map, or None if it has none.
Maps = Callable[[str, str, int], Floats | None]

_BLENDING_HEIGHT = 20.0  # m: roughness lengths are averaged by the drag that they exert at this height.


@dataclass(frozen=True)
class Averaging:
    """The switches of SURFEX that act on the means."""

    reprod_oper: bool = False  # LREPROD_OPER
    table_albedos: bool = False  # With CALBEDO = 'CM13' the plants have the tables' albedos, not constants.
    year: int | None = None  # the year of ECOCLIMAP-II's leaf area; None stands for the mean of its five


class _Stands:
    """The parameters of one type in one period, at a list of places. Each is computed when first needed."""

    def __init__(self, type_name: str, averaging: Averaging, parameter: Callable[[str], Floats]) -> None:
        self.name, self.type = type_name, vegetation_type(type_name, averaging.reprod_oper)
        self.parameter = parameter

    @cached_property
    def lai(self) -> Floats:
        return self.parameter("LAI")

    @cached_property
    def cover(self) -> Floats:
        return self.type.cover(self.lai)


class _Mean(NamedTuple):
    value: Callable[[_Stands], Floats | float]
    weight: Callable[[_Stands], Floats | float] = lambda stands: 1.0
    back: Callable[[Floats], Floats] = lambda mean: mean  # from the mean of ``value`` to the field


def _drag(roughness: Floats) -> Floats:
    return np.log(_BLENDING_HEIGHT / roughness) ** -2.0


def _roughness(drag: Floats) -> Floats:
    return _BLENDING_HEIGHT * np.exp(-(drag**-0.5))


def _plain(name: str, weight: Callable[[_Stands], Floats | float] = lambda stands: 1.0) -> _Mean:
    return _Mean(lambda s: s.parameter(name), weight)


def _harmonic(name: str, weight: Callable[[_Stands], Floats | float] = lambda stands: 1.0) -> _Mean:
    return _Mean(lambda s: 1 / s.parameter(name), weight, np.reciprocal)


_MEANS = {
    "VEG": _Mean(lambda s: s.cover),
    "LAI": _Mean(lambda s: s.lai, lambda s: s.cover),
    "Z0VEG": _Mean(lambda s: _drag(s.type.roughness(s.lai, s.parameter("H_TREE"))), back=_roughness),
    "RSMIN": _harmonic("RSMIN", lambda s: s.lai),
    "EMIS": _Mean(lambda s: s.type.emissivity(s.cover)),
    "DG2": _harmonic("DG2"),
    "DG3": _harmonic("DG3"),
    "H_TREE": _plain("H_TREE", lambda s: float(s.type.in_tree_height)),
    "ALBNIR_VEG": _plain("ALBNIR_VEG", lambda s: s.cover),
    "ALBVIS_VEG": _plain("ALBVIS_VEG", lambda s: s.cover),
    "ALBNIR_SOIL": _plain("ALBNIR_SOIL", lambda s: 1 - s.cover),
    "ALBVIS_SOIL": _plain("ALBVIS_SOIL", lambda s: 1 - s.cover),
    # The shares of the nature tile that have plants, trees (but not shrubs) and permanent snow.
    "PLANTS": _Mean(lambda s: float(s.type.form != "ground")),
    "FOREST": _Mean(lambda s: float(s.type.form == "tree" and s.name != "SHRB")),
    "SNOW": _Mean(lambda s: float(s.name == "SNOW")),
}
_WITH_REPROD_OPER = _MEANS | {"DG2": _plain("DG2"), "DG3": _plain("DG3")}
MEAN_FIELDS = tuple(_MEANS)


class CoverShares:
    """The share of each cover in each cell, as a sparse matrix: a cell holds few of the 573 covers."""

    def __init__(self, shape: tuple[int, int], fields: Iterable[tuple[int, Floats]]) -> None:
        self.shape, self.numbers = shape, []
        columns = [sparse.csc_array((shape[0] * shape[1], 0))]
        for number, share in fields:
            if (present := share > 0).any():
                self.numbers.append(number)
                columns.append(sparse.csc_array(np.where(present, share, 0.0).reshape(-1, 1)))
        self.matrix = sparse.hstack(columns, format="csc")  # (cell, position in ``numbers``)

    def total(self, per_cover: Iterable[float]) -> Floats:
        """The sum over each cell's covers of one value for each cover, times that cover's share."""
        return np.asarray(self.matrix @ np.fromiter(per_cover, float)).reshape(self.shape)


def nature_means(
    names: Collection[str],
    period: int,
    shares: CoverShares,
    covers: Mapping[int, Cover],
    averaging: Averaging,
    maps: Maps | None = None,
) -> dict[str, Floats]:
    """These of MEAN_FIELDS in one ten-day period (0 to 35). A mean over nothing is NaN.

    Without ``maps``, a stand has the same parameters everywhere. The sums are then taken for each cover
    first, and spread over the cells in one product. With maps they are taken cell by cell.
    """
    means = _WITH_REPROD_OPER if averaging.reprod_oper else _MEANS
    present = [covers[number] for number in shares.numbers]
    sums = np.zeros((len(names), 2, shares.matrix.shape[0] if maps else len(present)))
    for type_name in sorted({name for cover in present for name in cover.stands}):
        columns = [k for k, cover in enumerate(present) if cover.nature and type_name in cover.stands]
        stands = [present[k].stands[type_name] for k in columns]
        area = np.array([present[k].nature * stand.share for k, stand in zip(columns, stands, strict=True)])
        places, which = np.array(columns, int), np.arange(len(columns))
        if maps:
            entries = shares.matrix[:, columns].tocoo()
            places, which, area = entries.row, entries.col, entries.data * area[entries.col]
        lookup = _lookup(type_name, stands, period, averaging, which, places, maps)
        here = _Stands(type_name, averaging, lookup)
        for name, (weights, values) in zip(names, sums, strict=True):
            weight = area * means[name].weight(here)
            if weight.any():
                np.add.at(weights, places, weight)
                np.add.at(values, places, np.where(weight == 0, 0.0, weight * means[name].value(here)))
    result = {}
    for name, both in zip(names, sums, strict=True):
        weights, values = (each if maps else shares.matrix @ each for each in both)
        result[name] = means[name].back(_ratio(values, weights)).reshape(shares.shape)
    return result


def town_roughness(shares: CoverShares, covers: Mapping[int, Cover]) -> Floats:
    """Z0_TOWN (m), which is NaN in a cell without town."""
    towns = np.array([(covers[n].town, covers[n].town_roughness) for n in shares.numbers]).reshape(-1, 2)
    drag = shares.total(towns[:, 0] * _drag(towns[:, 1]))
    return _roughness(_ratio(drag, shares.total(towns[:, 0])))


def _ratio(total: Floats, weight: Floats) -> Floats:
    return total / np.where(weight > 0, weight, np.nan)


def _lookup(
    type_name: str,
    stands: list[Stand],
    period: int,
    averaging: Averaging,
    which: Integers,
    cells: Integers,
    maps: Maps | None,
) -> Callable[[str], Floats]:
    """A function that gives a parameter at each place: from its map if it has one, or else from the stand."""
    tabulated = [_parameters(type_name, stand, period, averaging) for stand in stands]

    def parameter(name: str) -> Floats:
        if maps and (values := maps(name, type_name, period)) is not None:
            return values.ravel()[cells]
        return np.array([each[name] for each in tabulated])[which]

    return parameter


def _parameters(type_name: str, stand: Stand, period: int, averaging: Averaging) -> dict[str, float]:
    constants, years = vegetation_type(type_name, averaging.reprod_oper), stand.lai[:, period]
    has_year = len(years) > 1 and averaging.year in range(FIRST_YEAR, FIRST_YEAR + len(years))
    soil, plants = (
        (DEFAULT_ALBEDOS if series is None else series)[:, period].tolist()
        for series in (stand.soil_albedos, stand.plant_albedos)
    )
    if not averaging.table_albedos:
        plants = constants.albedos
    return {
        "LAI": years[averaging.year - FIRST_YEAR] if averaging.year and has_year else years.mean(),
        "H_TREE": stand.tree_height,
        "RSMIN": constants.resistance,
        "DG2": stand.root_depth,
        "DG3": stand.soil_depth,
        "ALBNIR_VEG": plants[0],
        "ALBVIS_VEG": plants[1],
        "ALBNIR_SOIL": soil[0],
        "ALBVIS_SOIL": soil[1],
    }
