"""The two samplers of the raster path, and the sources behind each input of the steps."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from clim923.data import STARTER
from clim923.inputs.catalogue import INPUTS, Request
from clim923.inputs.rasters.named_sources import Sources
from clim923.inputs.rasters.raster_inputs import FROM_LAND_COVER, FROM_RELIEF, RasterInputs
from clim923.settings import Settings
from pgd.aggregation.source import Context
from pgd.aggregation.workers import Workers
from pgd.arrays import Floats
from pgd.domain import Domain


def raster_inputs(settings: Settings, domain: Domain, workers: Workers) -> RasterInputs:
    """The sources that the settings name, over the starter data."""
    peaks = any(each.roughness.method == "e923" for _, each in settings.plan())
    return RasterInputs(Sources(settings.sources, Context(domain, workers)), peaks)


def raster_samplers(
    settings: Settings, domain: Domain, workers: Workers
) -> tuple["RasterSampler", "RasterSampler"]:
    """One sampler for the inputs that the user's sources give, and one for those left to the starter data."""
    inputs = raster_inputs(settings, domain, workers)
    given = inputs.sources.given
    for name in given:  # even a source that no step will use must be readable
        inputs.sources[name]
    user: dict[str, str] = {}
    starter: dict[str, str] = {}
    for name in INPUTS:
        if source := _source_of(name, given):
            (user if source in given else starter)[name] = source
    return RasterSampler(inputs, user, is_user=True), RasterSampler(inputs, starter, is_user=False)


def _source_of(name: str, given: Mapping[str, object]) -> str | None:
    """The source that decides an input, or None if the rules are to derive it."""
    if name in FROM_RELIEF:
        return "orography"
    if name in given:
        return name
    if name == "land_fraction":
        return "land_cover" if "land_cover" in given else "atlas"
    if name == "vegetation_max" and "vegetation" in given:
        return "vegetation"
    if name == "sst" and "sea_ice" in given:
        return "sea_ice"
    if name in FROM_LAND_COVER:
        return "land_cover"
    if name == "soil_water" and {"dew_point", "deep_soil_water"} & given.keys():
        return "deep_soil_water" if "dew_point" not in given else None
    return name if name in STARTER else None


class RasterSampler:
    """A ``Sampler`` for some of the inputs, each with the name of its source."""

    def __init__(self, inputs: RasterInputs, source_names: dict[str, str], is_user: bool) -> None:
        self._inputs, self._source_names, self._is_user = inputs, source_names, is_user
        self._asked: list[str] = []
        self.supplies = {name: self._origin(name, source) for name, source in source_names.items()}

    def _origin(self, name: str, source: str) -> str:
        sources = self._inputs.sources
        origin = sources.origin(source)
        if name == "sst":
            return f"{sources.origin('sst')}; ice: {sources.origin('sea_ice')}; other lakes: starter data"
        if source == "atlas" and "orography" in sources.given:
            return f"{origin}, corrected by a DEM that is as fine"
        return origin

    @property
    def notes(self) -> list[str]:
        sources = self._inputs.sources
        return list(sources.context.notes.values()) if self._is_user else []

    @property
    def files(self) -> list[str]:
        sources = self._inputs.sources
        legends = [spec.legend or "" for spec in sources.given.get("land_cover", ())]
        files = [file for name in sources.given for file in sources[name].files]
        return files + [legend for legend in legends if Path(legend).is_file()] if self._is_user else []

    def check(self, names: Sequence[str]) -> None:
        self._asked = list(dict.fromkeys(self._source_names[name] for name in names))
        if self._is_user:
            self._inputs.check(names, self._asked)

    def sample(self, request: Request) -> dict[str, Floats]:
        return {name: self._inputs.value(name, request) for name in request.names}

    def survey(self) -> list[str]:
        """A line for each of the user's sources: its pixels, and how much of the domain it covers."""
        return self._inputs.survey() if self._is_user else []
