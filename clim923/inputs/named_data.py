"""The data sets that ``--data`` names, fetched and listed as sources after the user's own."""

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from clim923.data import STARTER
from clim923.inputs.catalogue import INPUTS
from clim923.inputs.rasters.named_sources import Sources
from clim923.settings import SOURCE_NAMES, Settings
from pgd.aggregation.coast import Ground
from pgd.aggregation.land_cover import LandCover
from pgd.aggregation.peaks import PeakScales
from pgd.aggregation.source import Context
from pgd.aggregation.workers import Workers
from pgd.arrays import Booleans, Floats
from pgd.datasets.catalogue import SITE_VARIABLE, TABLES, DataSet, chosen_sets, load_catalogue
from pgd.datasets.fetching import Fetch
from pgd.datasets.store import Store
from pgd.domain import Domain
from pgd.errors import InputError, suggestion
from pgd.projection import LatLon
from pgd.sources.lattice import Box, Lattice, Window
from pgd.sources.layer import THIRTY_SECONDS
from pgd.sources.spec import SourceSpec, StoredFiles

log = logging.getLogger(__name__)

ANYWHERE = Domain(LatLon(), 0.0, 0.0, 2, 2, 0.1, 0.1)  # serves for sets that are the same for every domain

_TERRAIN = ("orography", "land_cover", "land_fraction")  # the terrain pass reads these together
_PEAK_MARGIN = PeakScales(Lattice(90.0, 0.0, THIRTY_SECONDS, THIRTY_SECONDS)).margin  # m
_SLOPE_MARGIN = 3_000.0  # m; slopes and the coast look a few pixels beyond the domain
_GAP_MARGIN = 150_000.0  # m; land in a gap of a map takes the nearest value, which may lie outside

# A named set does not give the key if the user gives any of these, since it would override or distort them.
_TEMPERATURES = ("surface_temperature", "deep_temperature", "dew_point", "temperature_height")
_GIVES_WAY_TO = {
    **dict.fromkeys(_TEMPERATURES, _TEMPERATURES),  # they share one height
    "soil_water": ("dew_point",),
    "deep_soil_water": ("soil_water", "dew_point"),
    "sea_ice": ("sst",),
    "vegetation": ("vegetation_max",),
}


class NamedData:
    """What the sets of ``settings.data`` give for the ``wanted`` sources. Making one fetches only tile lists.

    With ``peaks``, the terrain reaches as far beyond the domain as e923's count of peaks does.
    """

    def __init__(
        self, settings: Settings, domain: Domain, workers: Workers, wanted: Collection[str], peaks: bool
    ) -> None:
        catalogue = load_catalogue()
        sets = chosen_sets(settings.data, catalogue, domain.mesh)
        self._own = Sources(settings.sources, Context(domain, workers))
        with _without_notices():  # a wrong path of the user's must show before the download
            for name in self._own.given.keys() & set(wanted):
                _ = self._own[name]
        offered = dict.fromkeys(name for dataset in sets for name in _checked_inputs(dataset))
        names = [name for name in offered if name in wanted and self._is_needed(name)]
        terrain = _PEAK_MARGIN if peaks else _SLOPE_MARGIN
        margins = {name: terrain if name in _TERRAIN else _GAP_MARGIN for name in names}
        self._names = [name for name in names if name != TABLES]
        store = Store(settings.store)
        self.fetch = Fetch(sets, catalogue, store, domain, margins, self._land_share, self._water_at)
        for dataset in sets:
            if dataset.name in settings.data and not dataset.inputs.keys() & set(names):
                log.warning(
                    "--data %s is not used: its inputs (%s) come from your files, or are not needed.",
                    dataset.name,
                    ", ".join(dataset.inputs),
                )

    def _is_needed(self, name: str) -> bool:
        given = self._own.given
        if rivals := [other for other in _GIVES_WAY_TO.get(name, ()) if other in given]:
            if name not in given:
                log.info("%s is not taken from --data, since it would not fit your %s.", name, rivals[0])
            return False
        return name not in given or (given[name][-1].value is None and self._leaves_gaps(name))

    def _leaves_gaps(self, name: str) -> bool:
        """Whether any part of the domain lacks a value in the user's own files."""
        with _without_notices():  # the build opens the files again, and gives them then
            source = self._own[name]
            if not source.covered.all():
                return True
            if source.quantity.categorical:
                known = np.sum(list(LandCover(source).surfaces.values()), axis=0)
                return bool(known.min() < 0.999)
            months: Sequence[int | None] = range(1, 13) if source.is_monthly else [None]
            return any(source.where_known(month)[1].min() < 0.999 for month in months)

    def _land_share(self, box: Box) -> float:
        atlas = self._own.starter("atlas").layers[0]
        parts = atlas.lattice.window(box).split(1200, 1200)
        land = sum(int(np.isin(atlas.read(part), (Ground.LAND, Ground.SHORE)).sum()) for part in parts)
        return land / sum(part.size for part in parts)

    def _water_at(self, lat: Floats, lon: Floats) -> Booleans:
        """The atlas's water, with the strip of shore in which another map may have its coast."""
        atlas = self._own.starter("atlas").layers[0]
        rows, columns = (np.rint(position).astype(int) for position in atlas.lattice.position(lat, lon))
        window = Window.around(rows, columns)
        codes = atlas.read(window)[np.ix_(rows - window.top, columns - window.left)]
        return np.isin(codes, (Ground.SEA, Ground.SHORE, Ground.LAKE, Ground.CASPIAN))

    def sources(self) -> dict[str, tuple[SourceSpec, ...]]:
        """The user's sources, each followed by the stored files. In a dry run, stand-ins serve for those."""
        sources = {name: tuple(specs) for name, specs in self._own.given.items()}
        lacking = {order.name: order.dataset.name for order in reversed(self.fetch.lacking())}
        for name in self._names:
            named = _stand_in(name, lacking[name]) if name in lacking else self.fetch.sources(name)
            if named and name in self.fetch.uncovered.keys() - lacking.keys() and name in STARTER:
                log.warning(
                    "%s covers only a part of the domain. Beyond it and in its gaps, %s is from the %s.",
                    self.fetch.uncovered[name].name,
                    name,
                    STARTER[name][0],
                )
                named += _labelled(STARTER[name][1], STARTER[name][0])
            if named:
                sources[name] = (*sources.get(name, ()), *named)
        return sources


def with_named_data(
    settings: Settings, domain: Domain, workers: Workers, wanted: Collection[str]
) -> Settings:
    """For a command that writes no provenance: the settings with the fetched sets among their sources."""
    named = NamedData(settings, domain, workers, wanted, peaks=False)
    named.fetch.run()
    for dataset in named.fetch.provenance():
        log.info("Credit for %s: %s", dataset["name"], dataset["credit"] or "none is stated")
    return settings.model_copy(update={"sources": named.sources()})


def fetched_tables(data: Sequence[str], store: Any) -> tuple[str, list[dict[str, Any]]]:
    """For a command that needs no other data: the folder of ECOCLIMAP's tables, and their provenance."""
    catalogue = load_catalogue()
    sets = chosen_sets(data, catalogue, mesh=np.inf)
    if others := [name for name in data if name not in catalogue or TABLES not in catalogue[name].inputs]:
        raise InputError(f"This command takes nothing from --data {others[0]}. Give --data {TABLES}.")
    fetch = Fetch(sets, catalogue, Store(store), ANYWHERE, {TABLES: 0.0}, lambda box: 0.0)
    fetch.run()
    return str(fetch.files(TABLES)[0].parent), fetch.provenance()


def _checked_inputs(dataset: DataSet) -> Mapping[str, object]:
    for name in dataset.inputs.keys() - {*SOURCE_NAMES, TABLES}:
        raise InputError(
            f"{SITE_VARIABLE}: {dataset.name}.inputs.{name} is not the name of a source. "
            f"{suggestion(name, SOURCE_NAMES)}"
        )
    return dataset.inputs


def _stand_in(name: str, set_name: str) -> list[SourceSpec]:
    """A source that covers the Earth, so that a dry run can check all else before the set is fetched."""
    usual = sum(INPUTS[name].plausible) / 2 if name in INPUTS else 0.0
    specs = STARTER[name][1] if name in STARTER else [SourceSpec(value=usual)]
    return _labelled(specs, f"{set_name} (to be fetched)", is_stand_in=True)


def _labelled(specs: Sequence[SourceSpec], label: str, is_stand_in: bool = False) -> list[SourceSpec]:
    return [
        StoredFiles(**spec.model_dump(exclude_unset=True), label=label, is_stand_in=is_stand_in)
        for spec in specs
    ]


@contextmanager
def _without_notices() -> Iterator[None]:
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(before)
