"""The provider of the user's sources and of the starter data: which source and function give each input."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from clim923.data import STARTER
from clim923.inputs.catalogue import INPUTS
from clim923.inputs.pgd_file.water_kinds import sea_and_inland_water
from clim923.inputs.provider import Provider, Request
from clim923.inputs.rasters import cover_inputs, relief_inputs, temperature_inputs, water_inputs
from clim923.inputs.rasters.coarse_terrain import may_be_coarse
from clim923.inputs.rasters.coverage import check_coverage, coverage_lines
from clim923.inputs.rasters.land_and_relief import LandAndRelief
from clim923.inputs.rasters.named_sources import Sources
from clim923.settings import Settings
from pgd.aggregation.source import Context
from pgd.aggregation.workers import Workers
from pgd.arrays import Floats
from pgd.domain import Domain

Sample = Callable[[LandAndRelief, str, Request], Floats]

# The function that makes each input. Any other input is the cell mean of its own source.
_ALWAYS: dict[str, Sample] = {
    "land_fraction": lambda ground, name, request: ground.land_fraction,
    **relief_inputs.SAMPLES,
    "surface_type": cover_inputs.surface_type,
    **dict.fromkeys(temperature_inputs.OF_LAND, temperature_inputs.land_temperature),
    "sst": water_inputs.water_temperature,
}
# The function that makes an input for which the user has given no source.
_WITHOUT_SOURCE: dict[str, Sample] = {
    **dict.fromkeys(cover_inputs.FROM_LAND_COVER, cover_inputs.legend_property),
    "urban_fraction": cover_inputs.urban_fraction,
    "vegetation_max": cover_inputs.largest_cover,
    "vegetation": cover_inputs.seasonal_cover,
    "lai": cover_inputs.seasonal_property,
    "clay": cover_inputs.default_texture,
    "sand": cover_inputs.default_texture,
    "soil_water": cover_inputs.default_soil_water,
    "snow": temperature_inputs.starter_snow,
}
# Other sources of the user's that decide an input without one of its own. With None, step 3 derives it.
_STAND_INS: dict[str, dict[str, str | None]] = {
    "land_fraction": {"land_cover": "land_cover"},
    "vegetation_max": {"vegetation": "vegetation"},
    "sst": {"sea_ice": "sea_ice"},
    "soil_water": {"dew_point": None, "deep_soil_water": "deep_soil_water"},
}
_STARTER_SOURCE = {
    "land_fraction": "atlas",
    "soil_water": "wetness_index",
    **dict.fromkeys(cover_inputs.FROM_LAND_COVER, "land_cover"),
}


class RasterProvider(Provider):
    """Supplies the inputs that the user's sources give, and falls back on the starter data for the rest."""

    def __init__(self, settings: Settings, domain: Domain, workers: Workers) -> None:
        self.sources = sources = Sources(settings.sources, Context(domain, workers))
        peaks = any(run.roughness.method == "e923" for _, run in settings.plan())
        self._has_seasons = False  # whether the build takes monthly plants from the land cover
        self._runs_of_step_1 = sum(run.step == 1 for run, _ in settings.plan())  # those still to come
        imported = settings.neworog if settings.neworog and settings.orography.import_mask else settings.pgd
        self.ground = LandAndRelief(
            sources, peaks, sea_and_inland_water(imported, domain) if imported else None
        )
        # This opens every source, since even one that no step will use must be readable.
        files = [file for name in sources.given for file in sources[name].files]
        legends = [spec.legend or "" for spec in sources.given.get("land_cover", ())]
        self.files = files + [legend for legend in legends if Path(legend).is_file()]
        self._source_of = {name: source for name in INPUTS if (source := _source_of(name, sources.given))}
        origins = {name: self._origin(name, source) for name, source in self._source_of.items()}
        self.supplies = {name: origins[name] for name in origins if self._source_of[name] in sources.given}
        self.fallbacks = {name: origins[name] for name in origins if name not in self.supplies}

    def _origin(self, name: str, source: str) -> str:
        origin = self.sources.origin
        if name == "sst":
            return f"{origin('sst')}; ice: {origin('sea_ice')}; other lakes: starter data"
        if source == "atlas" and "orography" in self.sources.given:
            return f"{origin(source)}, corrected by a DEM that is as fine"
        if name in relief_inputs.ESTIMATED and may_be_coarse(self.sources):
            return f"{origin(source)}; estimated by a power law where that is coarser than 30″"
        if name in ("vegetation", "lai") and source == "land_cover":
            return f"{origin(source)}; seasons estimated from the warmth and the soil water"
        return origin(source)

    @property
    def notes(self) -> list[str]:  # type: ignore[override]
        return list(self.sources.context.notes.values())

    @property
    def estimates(self) -> list[str]:  # type: ignore[override]
        return self.sources.context.estimates

    def check(self, names: Sequence[str]) -> None:
        self._has_seasons |= any(
            name in names and name not in self.sources.given for name in ("vegetation", "lai")
        )
        if own := [name for name in names if name in self.supplies]:
            check_coverage(self.ground, own, [self._source_of[name] for name in own])

    def survey(self) -> list[str]:
        return coverage_lines(self.ground)

    def sample(self, request: Request) -> dict[str, Floats]:
        if request.month:
            self.ground.release(has_surface_types="surface_type" in request.fields)
            cover_inputs.prepare_months(self.ground, request, self._has_seasons)
        values = {
            name: self._sample(name, request) for name in request.names if name in relief_inputs.SAMPLES
        }
        if values:
            self._runs_of_step_1 -= 1
            if not self._runs_of_step_1:
                self.ground.release_terrain()
        return {
            name: values[name] if name in values else self._sample(name, request) for name in request.names
        }

    def _sample(self, name: str, request: Request) -> Floats:
        derived = None if name in self.sources.given else _WITHOUT_SOURCE.get(name)
        return (_ALWAYS.get(name) or derived or cover_inputs.cell_mean)(self.ground, name, request)


def sources_for(name: str) -> set[str]:
    """The names of all sources that can bear on an input."""
    companions = ["temperature_height"] * (name in temperature_inputs.OF_LAND)
    stand_ins = filter(None, _STAND_INS.get(name, {}).values())
    return {name, *companions, *stand_ins, _source_of(name, {}) or name}


def _source_of(name: str, given: Mapping[str, object]) -> str | None:
    """The name of the source that decides an input, or None if a step is to derive the input."""
    if name in relief_inputs.SAMPLES:
        return "orography"
    choices = {name: name, **_STAND_INS.get(name, {})}
    starter = _STARTER_SOURCE.get(name, name if name in STARTER else None)
    return next((source for key, source in choices.items() if key in given), starter)
