"""Which inputs each field is made from, for the provenance and for the attributes of ``clim.nc``."""

from clim923.pipeline.plan import Plan
from steps.fields import FIELDS
from steps.step01_orography import Orography
from steps.step_table import STEPS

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


def field_origins(plan: Plan, imported: Orography | None) -> dict[str, str]:
    """The origin of each field of the build. ``imported`` is what the last run of step 1 imported."""
    inputs, steps = plan.inputs.origins, [run.step for run in plan.runs]
    parts = {
        field: list(dict.fromkeys(inputs[name] for name in _MADE_FROM.get(field, (field,)) if name in inputs))
        for field in FIELDS
    }
    made = set().union(*(STEPS[step].adds for step in steps))
    existing = {"orography_mean", *(plan.start.names if plan.start else ())}
    if plan.start:
        for name in existing - made:
            parts[name].insert(0, f"the existing {plan.start.path.name}")
    if imported:
        parts["orography"] = [f"imported from {imported.label}"]
        if imported.from_pgd:
            parts["orography_mean"] = parts["orography"]
        if plan.runs[steps.count(1) - 1].settings.orography.import_mask:
            parts["land_sea_mask"] = parts["orography"]
    default = "the aqua-planet's constant" if 10 in steps else "derived from other fields"
    return {name: "; ".join(parts[name]) or default for name in FIELDS if name in made | existing}
