"""For each step, a function that fetches its inputs and calls its rule in ``steps``.

Each takes the plan, the run and the fields so far. It returns the fields that the step changes alike in
all months, and a function that gives those which it changes in one month.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from clim923.inputs.catalogue import INPUTS, inputs_of
from clim923.inputs.e923.climate_files import NewerClimate
from clim923.inputs.e923.regional_files import Regional
from clim923.inputs.provider import Run
from clim923.pipeline.blocks import Gathered, sparing_uniform
from clim923.pipeline.orography_import import note_other_coast, warn_of_idle_keys
from clim923.pipeline.plan import Plan
from clim923.settings import ALL_MONTHS
from pgd.arrays import Fields, Floats
from pgd.stored_arrays import StoredArray, empty_year
from steps.climate_values import ClimateOptions
from steps.land_fraction import is_land
from steps.plant_cover import CoverOptions
from steps.regional_blend import Window
from steps.soil_water import field_capacity
from steps.step01_orography import Orography, OrographyOptions, coast_fields, imported_mask, orography_step
from steps.step02_soil import soil_step
from steps.step03_climate import DEEP_INPUTS, climate_step, soil_water_input
from steps.step04_vegetation import vegetation_step
from steps.step05_regional_land import CONSTANT_SUMS_OF_MONTHS, regional_land_month, regional_land_step
from steps.step06_newer_climate import newer_climate_step
from steps.step07_regional_water import regional_water_month, regional_water_step
from steps.step08_ozone import ozone_step
from steps.step09_aerosols import aerosol_step
from steps.step10_aqua_planet import UNIFORM, aqua_planet_step
from steps.surface_type import is_water_type

# It takes a month and that month's fields before the step, and gives those that the step changes.
Monthly = Callable[[int, Fields], Fields]
Result = tuple[Fields, Monthly | None]

_UNUSED = 0.0  # stands in for the values of step 3 that step 6 replaces before anything reads them
_SURFACE_INPUTS = ("surface_temperature", "soil_water")


def call_orography(plan: Plan, run: Run, imported: Orography | None) -> tuple[Fields, Orography]:
    """Step 1 starts from no fields, and gives its surface with the E zone in place of monthly fields."""
    height, roughness, quirks = run.settings.orography, run.settings.roughness, plan.inputs.quirks
    keys = {"envelope", "smoothing", "fit", "truncation", "sea_weight", "import_mask", "import_final"}
    options = OrographyOptions(
        **height.model_dump(include=keys),
        roughness_factor=roughness.factor,
        roughness_smoothing=roughness.smoothing,
    )
    inputs, is_from_file = plan.inputs.get(run, ["land_fraction"], {}), imported is plan.imports.get(run)
    if imported and is_from_file:  # the surface of an earlier run has its edits already
        imported = plan.inputs.edits.of_import(imported, inputs["land_fraction"], options.import_mask)
    mask = imported_mask(imported, options)
    if mask is not None:
        note_other_coast(inputs["land_fraction"], mask, quirks, plan.notes)
    # The other inputs are means over the land, so their providers need the coast.
    inputs |= plan.inputs.get(run, inputs_of(1)[1:], coast_fields(inputs["land_fraction"], mask, quirks))
    fields, surface = orography_step(inputs, imported, run.domain, options, quirks)
    if imported:
        warn_of_idle_keys(fields, imported, is_from_file, options, plan.notes)
    return fields, surface


def _soil(plan: Plan, run: Run, fields: Fields) -> Result:
    inputs = plan.inputs.get(run, inputs_of(2), fields)
    rule = partial(soil_step, least_cover=run.settings.surface.min_vegetation)
    return plan.blocks.call(rule, fields, inputs), None


def _climate(plan: Plan, run: Run, constants: Fields) -> Result:
    get, shape = partial(plan.inputs.get, run), run.domain.shape
    ice_cap, land = get(["ice_cap_fraction"], constants), is_land(constants["land_sea_mask"])

    def surface_inputs(month: int, fields: Fields) -> dict[str, Floats]:
        inputs = get([*_SURFACE_INPUTS, "dew_point"], fields, month)
        if "soil_water" not in inputs:
            inputs |= plan.blocks.call(soil_water_input, inputs | {"orography": fields["orography"]})
        return {name: inputs[name] for name in _SURFACE_INPUTS}

    @cache
    def surface_year() -> dict[str, Floats | StoredArray]:
        """All months of the surface inputs, if a deep input must be derived from them."""
        if is_replaced or DEEP_INPUTS.keys() <= plan.inputs.of_run[run].keys():
            return {}
        year = {name: empty_year(shape, plan.inputs.scratch) for name in _SURFACE_INPUTS}
        for month in ALL_MONTHS:
            for name, values in surface_inputs(month, constants).items():
                year[name][month - 1] = values
            plan.inputs.forget(month)
        return year

    is_replaced = _is_replaced_on_land(plan, run, constants)
    # e923 can give a land point the type of water, which then freezes by the land's temperature.
    land_can_freeze = bool((is_water_type(constants.get("surface_type", np.zeros(1))) & land).any())

    def monthly(month: int, fields: Fields) -> Fields:
        year = surface_year()
        if is_replaced:
            inputs = dict.fromkeys((*_SURFACE_INPUTS, *DEEP_INPUTS, "snow"), np.broadcast_to(_UNUSED, shape))
            inputs |= get(["sst", *["surface_temperature"] * land_can_freeze], fields, month)
        else:
            inputs = {name: year[name][month - 1] for name in year} or surface_inputs(month, fields)
            plan.inputs.remember(run, month, inputs)
            inputs |= get(["sst", *DEEP_INPUTS, "snow"], fields, month)
        rule = partial(climate_step, month=month, options=_climate_options(run), quirks=plan.inputs.quirks)
        return plan.blocks.update(rule, fields, inputs | ice_cap, year)

    return {}, monthly


def _is_replaced_on_land(plan: Plan, run: Run, fields: Fields) -> bool:
    """Whether e923's files of step 6 replace all that step 3 gives the land, so that it can be skipped."""
    if not plan.inputs.from_e923.issuperset(inputs_of(4)):  # other plants follow step 3's temperatures
        return False
    later = next((each for each in plan.runs[plan.runs.index(run) + 1 :] if each.step in (3, 6)), None)
    providers = plan.inputs.of_run[later].values() if later else ()
    land = is_land(fields["land_sea_mask"]).ravel()
    return bool(providers) and all(
        isinstance(p, NewerClimate) and p.replaces_step_3(land) for p in {*providers}
    )


def _vegetation(plan: Plan, run: Run, constants: Fields) -> Result:
    rule = partial(vegetation_step, options=_cover_options(run), quirks=plan.inputs.quirks)

    def monthly(month: int, fields: Fields) -> Fields:
        if "z0_vegetation" in fields and plan.inputs.quirks.vegetation_counts_twice:
            plan.notes.warn(
                "Step 4 has run on these fields before. As in e923, vegetation is added to their albedo "
                "and roughness a second time. Start from the files of step 3."
            )
        return plan.blocks.update(rule, fields, plan.inputs.get(run, inputs_of(4), fields, month))

    return {}, monthly


def _regional(plan: Plan, run: Run, constants: Fields) -> Result:
    """Steps 5 and 7 read only e923's files. A user's regional source is laid over as it is sampled."""
    files, on_land = next(iter(plan.inputs.of_run[run].values()), None), run.step == 5
    if not isinstance(files, Regional):
        return {}, None
    land, share = is_land(constants["land_sea_mask"]), constants["land_fraction"]
    windows = files.windows((land if on_land else ~land) & ~plan.inputs.edits.with_new_cover)
    points, share = windows.points, (share if on_land else 1 - share).take(windows.points)
    if not points.size:
        kind = "land" if on_land else "water"
        plan.notes.warn(f"Step {run.step} changes nothing: its data reach no {kind} point. e923 would stop.")
        return {}, None

    def window(block: slice) -> Window:
        return Window(windows.cells[block], windows.data_cells[block], share[block])

    def constant_rule(sums: Fields, votes: dict, old: Fields, block: slice) -> Fields:
        arguments = old, window(block), _part(sums, block), _part(votes, block)
        return (
            regional_land_step(*arguments, _cover_options(run))
            if on_land
            else regional_water_step(*arguments)
        )

    def monthly_rule(sums: Fields, old: Fields, block: slice) -> Fields:
        if not on_land:
            return regional_water_month(old, window(block), _part(sums, block), _climate_options(run))
        new = Gathered({**constants, **changed}, points[block])
        return regional_land_month(old, new, window(block), _part(sums, block), _cover_options(run))

    def monthly(month: int, fields: Fields) -> Fields:
        of_month = files.sums(windows, filter(files.is_monthly, files.FILES), month)
        return plan.blocks.at_points(partial(monthly_rule, all_year | of_month), points, fields)

    sums = files.sums(windows, [n for n in files.FILES if n != "surface_type" and not files.is_monthly(n)])
    all_year = {name: sums[name] for name in sums.keys() & CONSTANT_SUMS_OF_MONTHS}
    changed = plan.blocks.at_points(partial(constant_rule, sums, files.votes(windows)), points, constants)
    if on_land:
        changed["bare_albedo_copy"] = changed.get("bare_albedo", constants["bare_albedo"])
    return changed, monthly


def _newer_climate(plan: Plan, run: Run, constants: Fields) -> Result:
    land = is_land(constants["land_sea_mask"])
    has_points = {"land": land.any(), "water": not land.all()}
    names = [n for n in inputs_of(6) if n in plan.inputs.of_run[run] and has_points[INPUTS[n].over]]
    rule = partial(
        newer_climate_step, offered={*names}, options=_climate_options(run), quirks=plan.inputs.quirks
    )
    texture = constants["clay"], constants["sand"]
    capacity = field_capacity(*texture)

    def monthly(month: int, fields: Fields) -> Fields:
        is_same = fields["clay"] is texture[0] and fields["sand"] is texture[1]  # files of --from may differ
        soil = {"field_capacity": capacity if is_same else field_capacity(fields["clay"], fields["sand"])}
        return plan.blocks.update(rule, {**fields, **soil}, plan.inputs.get(run, names, fields, month))

    return {}, monthly


def _atmosphere(rule: Callable[[Fields], Fields], plan: Plan, run: Run, constants: Fields) -> Result:
    rule = sparing_uniform(rule)
    return {}, lambda month, fields: rule(plan.inputs.get(run, inputs_of(run.step), fields, month))


def _aqua_planet(plan: Plan, run: Run, constants: Fields) -> Result:
    uniform = {name: np.full(run.domain.shape, value) for name, value in UNIFORM.items()}

    def monthly(month: int, fields: Fields) -> Fields:
        sst = plan.inputs.get(run, ["sst"], uniform, month).get("sst")
        return aqua_planet_step(sst, run.domain.shape, _climate_options(run))

    return uniform, monthly


CALLS: dict[int, Callable[[Plan, Run, Fields], Result]] = {
    2: _soil,
    3: _climate,
    4: _vegetation,
    5: _regional,
    6: _newer_climate,
    7: _regional,
    8: partial(_atmosphere, ozone_step),
    9: partial(_atmosphere, aerosol_step),
    10: _aqua_planet,
}


def _part(arrays: dict | Fields, block: slice) -> dict:
    return {key: values[block] for key, values in arrays.items()}


def _cover_options(run: Run) -> CoverOptions:
    roughness = run.settings.roughness
    return CoverOptions(run.settings.surface.min_vegetation, roughness.vegetation_factor, roughness.thermal)


def _climate_options(run: Run) -> ClimateOptions:
    surface = run.settings.surface
    return ClimateOptions(surface.sea_ice_temperature, surface.snow_margin, surface.snow_min_soil_water)
