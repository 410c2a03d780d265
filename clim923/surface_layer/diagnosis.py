"""``diagnose``: from a state in any format to its screen-level values."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from clim923.formats.cf import GRID_MAPPING, field_attributes
from clim923.formats.pgd_with_tables import with_tables
from clim923.formats.staging import staged_file
from clim923.surface_layer.files.result_writers import result_format, write_results
from clim923.surface_layer.files.states import Source
from clim923.surface_layer.input_selection import Selection, available_results, checked_results
from clim923.surface_layer.physics import Physics
from clim923.surface_layer.prepared_state import PreparedState, choose_physics, count_noun, protected_inputs
from clim923.surface_layer.scheme_limits import temperature_beyond_ends, wind_of_low_level
from pgd.errors import InputError

log = logging.getLogger(__name__)

_ON_REQUEST = {"p_l", "q_l", "stable", "b_dn", "b_d", "b_hn", "b_h", "wind_weight", "energy_flux"}


def diagnose(
    state: Source,
    output: str | Path | None = None,
    *,
    clim: str | Path | xr.Dataset | None = None,
    namelist: str | Path | None = None,
    physics: Physics | str | None = None,
    scheme: str | None = None,
    a: float | None = None,
    z0: float | None = None,
    z0h: float | None = None,
    z0_factor: float | None = None,
    results: Sequence[str] | None = None,
    step_in_time: bool = False,
    threads: int | None = None,
    ecoclimap: str | Path | None = None,
    reprod_oper: bool = False,
    overwrite: bool = False,
) -> xr.Dataset:
    """Exchange coefficients, fluxes, 2 m temperature and humidity and 10 m wind of a state.

    Parameters
    ----------
    state : path, list of paths, xarray.Dataset, pandas.DataFrame or dict
        CSV or netCDF with the inputs of `clim923.surface_layer.screen_level`, or FA history files.
    output : path, optional
        A file to write: ``.csv``, ``.nc`` or ``.fa``; a name without a format's suffix gets the state's.
    clim : path or xarray.Dataset, optional
        Clim files or a PGD file, for roughness, mask and vegetation: cell by cell, or by ``lat``, ``lon``
        and ``time``. A state without places is laid over the whole grid.
    namelist : path, optional
        A fort.4. Its keys are set over ``physics`` if that is given, else over the model's defaults.
    physics : Physics or str, optional
        ``alaro1`` (the default), ``alaro0``, ``surfex``, ``surfex-arp``, ``surfex-toucans`` or ``defaults``.
    scheme : str, optional
        ``geleyn``, ``kullmann``, ``mixed``, ``revised``, ``paulson`` or ``canopy``.
    a : float, optional
        The scheme's parameter: a for ``revised``, a_K for ``kullmann`` and ``mixed``.
    z0, z0h : float, optional
        Roughness lengths (m) for all points. With ``z0`` alone, z0h keeps its ratio to z0.
    z0_factor : float, optional
        Multiplies z0 on land.
    results : list of str, optional
        Keep only these results, and none of the state's variables.
    step_in_time : bool
        Step Canopy through each series, rather than taking each record's steady state.
    threads : int, optional
        By default, as many as the process may use.
    ecoclimap, reprod_oper : path, bool, optional
        As in `open_pgd`: with SURFEX's tables, a PGD file in ``clim`` gives its vegetation's roughness.
    overwrite : bool
        Replace ``output`` if it exists.

    Returns
    -------
    xarray.Dataset
        The state's variables and the results, in SI units; a table has the dimension ``row``. The
        attributes ``physics`` and ``assumptions`` say how they were made.
    """
    changes = {"scheme": scheme, "a": a, "z0_factor": z0_factor}
    chosen = choose_physics(physics, namelist).replace(**{k: v for k, v in changes.items() if v is not None})
    if step_in_time and chosen.scheme != "canopy":
        raise InputError("Only Canopy steps in time. Add --scheme canopy, or leave --step-in-time out.")
    usual = [name for name in available_results(chosen) if name not in _ON_REQUEST]
    names = checked_results(results, chosen) if results else usual
    inputs = protected_inputs(output, overwrite, state, clim, namelist)
    (clim,) = with_tables([clim], ecoclimap, reprod_oper)
    case = PreparedState.open(state, chosen, clim, z0, z0h)
    kind = "" if output is None else result_format(Path(output), case.records)

    selection = case.select(names)
    found = case.compute(selection, names, step_in_time, threads)
    log.info("Physics: %s.", chosen)
    assumptions = case.announce(selection)
    if not any(values.chunks for values in found.data_vars.values()):  # a Dask result stays lazy
        _report_gaps(case, selection, found)
        _report_limits(case, found)
    dataset = _assembled(case, selection, found, keep_state=not results)
    dataset.attrs |= {"physics": str(chosen), "assumptions": " ".join(assumptions)}
    if output is not None:
        with staged_file(output, overwrite, inputs) as path:
            write_results(dataset, case.records, path, kind)
    return dataset


def _report_gaps(case: PreparedState, selection: Selection, found: xr.Dataset) -> None:
    gaps = np.isnan(found["t2m" if "t2m" in found else next(iter(found))].values)
    noun = count_noun(case.records)
    if gaps.any():
        gappy = ", ".join(name for name in selection.used if case.records.numbers(name).isnull().any())
        log.warning(
            "%d of %d %s have a gap among their inputs (%s), and so in their results.",
            gaps.sum(),
            gaps.size,
            noun,
            gappy,
        )


def _report_limits(case: PreparedState, found: xr.Dataset) -> None:
    checks: dict[str, Callable[[PreparedState, Physics, xr.Variable], str | None]] = {
        "t2m": temperature_beyond_ends
    }
    if wind := next((name for name in ("wind10", "u10", "v10") if name in found), None):
        checks[wind] = wind_of_low_level
    for name, check in checks.items():
        if name in found and (warning := check(case, case.physics, found[name].variable)):
            log.warning("%s", warning)


def _assembled(case: PreparedState, selection: Selection, found: xr.Dataset, keep_state: bool) -> xr.Dataset:
    """The state and the results in one dataset. A variable that a result would hide is renamed."""
    records = case.records
    dataset = records.data.copy()
    if not keep_state:
        labels = {records.find(name) for name in ("id", "station", "time", "lead", "lat", "lon")}
        dataset = dataset.drop_vars([name for name in dataset.data_vars if name not in labels])
    for name, values in found.data_vars.items():
        if (key := records.find(str(name))) in dataset.variables:
            if name in selection.used and not (name == "z0" and case.physics.z0_factor != 1):
                continue
            renamed = f"{key}_input"
            while renamed in dataset.variables:
                renamed += "_input"
            dataset = dataset.rename({key: renamed})
            log.info("The state's own %s is kept as %s.", key, renamed)
        dataset[name] = values.variable
    if records.is_gridded:
        land = records.numbers("land") if records.find("land") else xr.DataArray(1.0)
        land = land.isel({dim: 0 for dim in land.dims if dim not in ("y", "x")})
        mask = (land.variable >= 0.5).astype(float).set_dims({dim: dataset.sizes[dim] for dim in ("y", "x")})
        dataset["land_sea_mask"] = (mask.dims, mask.values.copy(), field_attributes("land_sea_mask"))
        for values in dataset.data_vars.values():
            values.attrs = {key: text for key, text in values.attrs.items() if key != "grid_mapping"}
            if GRID_MAPPING in dataset.variables and {"y", "x"} <= set(values.dims):
                values.attrs["grid_mapping"] = GRID_MAPPING
    return dataset
