"""The input ``sst``: the temperature of seas and lakes and of their ice, from ``sst`` and ``sea_ice``."""

import math

import numpy as np

from clim923.inputs.notes import points
from clim923.inputs.provider import Request
from clim923.inputs.rasters.land_and_relief import LandAndRelief
from clim923.inputs.rasters.named_sources import Sources
from pgd.aggregation.blocks import true_mesh
from pgd.aggregation.nearest_pixel import nearest_values
from pgd.aggregation.source import Source
from pgd.arrays import Booleans, Floats
from pgd.constants import LAPSE_RATE
from pgd.neighbourhoods import largest_within
from pgd.row_bands import pointwise
from steps.fields import SurfaceType
from steps.temperature import water_level
from steps.water_temperature import COLD_MARGIN, across_lakes, lake_from_air, lake_from_source, with_ice

_ICE_REACH = 100e3  # m; a cold bay takes the ice of the nearest sea within this, or within two pixels
_HILLS = 100.0  # m; a lower lake shares the climate of the sea beside it


def water_temperature(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """The temperature (K) of all water, reduced to sea level. It is at most TMERGL where there is ice."""
    sources, month, fields = ground.sources, request.month or 1, request.fields
    freezing = request.run.settings.surface.sea_ice_temperature
    water, share, types = (
        fields["land_sea_mask"] == 0,
        1 - fields["land_fraction"],
        fields.get("surface_type"),
    )
    lake = water & (ground.lakes(fields) if types is None else types == SurfaceType.LAKE)
    sea, height = water & ~lake, fields.get("orography_mean", fields["orography"])

    temperature = sources["sst"].values(month, sea, share, "sea")
    cold = sea & (temperature < freezing + COLD_MARGIN)
    cover = _ice_at_sea(sources, month, sea, cold, share)
    if "sst" in sources.given and "sea_ice" not in sources.given:  # the starter's ice cannot thaw the user's
        cover = np.where(cover >= 0.5, cover, np.nan)
    is_own_ice = np.zeros(water.shape, bool)
    if lake.any():
        own, own_cover = _of_lakes(sources, month, lake, sea, share, height)
        guess = lake_from_air(*(_air(sources, m, lake)[lake] for m in (month, (month - 2) % 12 + 1)))
        temperature, is_guessed = np.array(temperature), lake.copy()  # the source may keep its own array
        temperature[lake] = np.where(np.isnan(own), guess - LAPSE_RATE * height[lake], own)
        cover[lake] = own_cover
        is_own_ice[lake] = own <= freezing  # the source gives the ice's surface, not the water under it
        is_guessed[lake] = np.isnan(own) & np.isnan(own_cover) & (temperature[lake] <= freezing)
        _count_guessed_ice(ground, is_guessed)
    air, frozen = temperature, water & (cover >= 0.5)
    if frozen.any():
        air = np.where(is_own_ice, temperature, _air(sources, month, frozen) - LAPSE_RATE * height * lake)
    return pointwise(_surface_at_sea_level, temperature, cover, air, freezing, height, types)


def _surface_at_sea_level(
    water: Floats, ice_cover: Floats, air: Floats, freezing: float, height: Floats, types: Floats | None
) -> Floats:
    return with_ice(water, ice_cover, air, freezing) + LAPSE_RATE * water_level(height, types)


def _ice_at_sea(sources: Sources, month: int, sea: Booleans, cold: Booleans, share: Floats) -> Floats:
    """The ice cover of the sea, or NaN where the source cannot say."""
    source = sources["sea_ice"]
    if "sea_ice" not in sources.given:
        return source.values(month, cold, share, "sea") * cold if cold.any() else np.zeros(sea.shape)
    source.require_cover(cold, "sea")
    cover, known = source.where_known(month, share)
    # Sources leave out open water, and their own land. So only a cold gap near land can hide ice.
    cover = np.where(known > 0, cover, 0.0)
    bays = cold & (known == 0) & _within_a_pixel(~sea, source, pixels=2)
    if bays.any():
        lat, lon = (angle[bays] for angle in source.context.domain.lat_lon)
        layer = source.layers[-1]
        nearest, distance = nearest_values(layer.in_month(month), lat, lon)
        cover[bays] = np.where(distance <= max(_ICE_REACH, 2 * layer.lattice.pixel_height), nearest, np.nan)
    return cover


def _of_lakes(
    sources: Sources, month: int, lake: Booleans, sea: Booleans, share: Floats, level: Floats
) -> tuple[Floats, Floats]:
    """What the user's sources say of the temperature (K) and the ice cover at the lake points; else NaN."""
    said = {name: np.full(np.count_nonzero(lake), np.nan) for name in ("sst", "sea_ice")}
    for name in said.keys() & sources.given.keys():
        values, known = sources[name].where_known(month, share)
        of_the_sea = _within_a_pixel(sea, sources[name])
        if name == "sst":
            values = lake_from_source(values, of_the_sea, level)
        else:  # an open sea says nothing of the ice on a lake in the hills beside it
            known = known * ~(of_the_sea & (level > _HILLS) & (values < 0.5))
        # Only a lake's own values fill its gaps, or a river would carry the sea's far inland.
        filled = across_lakes(np.where((known > 0) & ~of_the_sea, values, np.nan), lake)
        said[name] = np.where(known > 0, values, filled)[lake]
    return said["sst"], said["sea_ice"]


def _within_a_pixel(points: Booleans, source: Source, pixels: int = 1) -> Booleans:
    """The points that lie within so many of the source's pixels of one of ``points``."""
    cells = math.ceil(pixels * source.coarsest_pixel / true_mesh(source.context.domain))
    return largest_within(points, cells)


def _count_guessed_ice(ground: LandAndRelief, frozen: Booleans) -> None:
    ground.guessed_ice = ground.guessed_ice | frozen
    if ground.guessed_ice.any():
        ground.sources.context.estimate(
            "lake ice",
            f"The ice on {points(int(ground.guessed_ice.sum()), 'lake')} is estimated from the air, though "
            "deep lakes may never freeze. A source for sst or sea_ice that holds the lakes replaces it.",
        )


def _air(sources: Sources, month: int, wanted: Booleans) -> Floats:
    """The starter's surface temperature (K) at sea level, which has a value over ice and lakes too."""
    return sources.starter("surface_temperature").values(month, wanted)
