"""Which inputs each field is made from."""

from collections.abc import Mapping

from steps.fields import FIELDS

_COVER = ("vegetation", "vegetation_max")
_COVER_ROUGHNESS = ("z0_vegetation", "vegetation", "urban_fraction")
_DEEP_TEMPERATURE = ("deep_temperature", "surface_temperature", "sst")
_DEEP_WATER = ("deep_soil_water", "soil_water", "dew_point")
# Any other field comes from the input of its own name.
_MADE_FROM = {
    "orography_mean": ("orography",),
    "land_sea_mask": ("land_fraction",),
    "bare_albedo_copy": ("bare_albedo",),
    "soil_depth_max": ("soil_depth",),
    "soil_depth": ("soil_depth", "root_depth"),
    "surface_temperature": ("surface_temperature", "deep_temperature", "sst"),
    "deep_temperature": _DEEP_TEMPERATURE,
    "relaxation_temperature": _DEEP_TEMPERATURE,
    "surface_soil_water": ("soil_water", "deep_soil_water", "dew_point"),
    "deep_soil_water": _DEEP_WATER,
    "relaxation_soil_water": _DEEP_WATER,
    "snow": ("snow", "ice_cap_fraction", "surface_temperature"),
    "vegetation": _COVER,
    "albedo": ("bare_albedo", "vegetation_albedo", *_COVER),
    "z0_vegetation": _COVER_ROUGHNESS,
    "z0": ("z0_orographic", *_COVER_ROUGHNESS[:2]),
    "z0h": ("z0_orographic", *_COVER_ROUGHNESS[:2]),
}


def field_origins(inputs: Mapping[str, str]) -> dict[str, list[str]]:
    """For each field, the distinct origins of those of its inputs that are in use."""
    return {
        field: list(dict.fromkeys(inputs[name] for name in _MADE_FROM.get(field, (field,)) if name in inputs))
        for field in FIELDS
    }
