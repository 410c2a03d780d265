"""The starter data, which let a first build run anywhere without a download. README.md has the credits."""

from pathlib import Path

from pgd.sources.spec import PackagedFile, SourceSpec

_FOLDER = Path(__file__).parent


def _file(name: str, variable: str | None = None, legend: str | None = None) -> SourceSpec:
    return PackagedFile(path=str(_FOLDER / name), variable=variable, legend=legend)


def _per_cent(name: str) -> SourceSpec:
    return PackagedFile(path=str(_FOLDER / name), units="%")


def _climate(variable: str, text: str) -> tuple[str, tuple[SourceSpec, ...]]:
    return f"starter data: {text}", (_file("climate.nc", variable),)


def _constant(value: float, text: str) -> tuple[str, tuple[SourceSpec, ...]]:
    return f"starter constant {value:g} ({text})", (SourceSpec(value=value),)


# For each source name: its origin in words, and how to read it.
STARTER: dict[str, tuple[str, tuple[SourceSpec, ...]]] = {
    "atlas": ("starter data: GLOBE 30″ coast with MODIS lakes", (_file("atlas.tif"),)),
    "orography": (
        "starter data: GLOBE 30″ over the Alps and the Adriatic, elsewhere Mapzen 5′",
        (_file("globe_alps.tif"), _file("mapzen.tif")),
    ),
    "land_cover": ("starter data: MODIS IGBP land cover, 0.05°", (_file("modis_igbp.tif", legend="igbp"),)),
    "plant_vigour": ("starter data: yearly highest NDVI", (_per_cent("plant_vigour.tif"),)),
    "plant_dry_season": ("starter data: yearly range of NDVI", (_per_cent("plant_dry_season.tif"),)),
    "bare_albedo": _climate("bare_albedo", "T63 background albedo"),
    "surface_temperature": _climate("surface_temperature", "T63 surface temperature"),
    "sst": _climate("sst", "T63 sea temperature"),
    "sea_ice": _climate("sea_ice", "T63 sea ice"),
    **{f"ozone_{c}": _climate(f"ozone_{c}", "fit to the CMIP7 zonal-mean ozone") for c in "abc"},
    "wetness_index": ("starter data: T30 soil wetness", (_file("soil_water.nc", "wetness_index"),)),
    "snow": ("starter data: T30 snow, scaled to the local cold", (_file("soil_water.nc", "snow"),)),
    "snow_height": ("starter data: T30 terrain", (_file("soil_water.nc", "snow_height"),)),
    "clay": _constant(20.0, "a loam"),
    "sand": _constant(40.0, "a loam"),
    "aerosol_sea": _constant(0.0065, "e923's aqua-planet value"),
    "aerosol_land": _constant(0.043, "e923's aqua-planet value"),
    "aerosol_soot": _constant(0.0028, "e923's aqua-planet value"),
    "aerosol_desert": _constant(0.026, "e923's aqua-planet value"),
}
