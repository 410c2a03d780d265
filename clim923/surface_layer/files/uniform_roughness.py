"""One roughness length for all points, as ``--z0`` and ``--z0h`` give it."""

from functools import partial

import numpy as np
import xarray as xr

from clim923.formats.lazy_variables import lazy_variable
from clim923.formats.surface_quantities import INPUTS, attributes
from clim923.surface_layer.files.state_records import Records
from pgd.arrays import Floats
from pgd.errors import InputError


def check_lengths(z0: float | None, z0h: float | None) -> None:
    """Refuse a length (m) that is not positive, or is absurdly large."""
    for name, value in (("z0", z0), ("z0h", z0h)):
        if value is not None and not 0 < value <= INPUTS[name].bounds[1]:
            raise InputError(f"--{name} is {value:g}. Give a length in metres, above 0.")


def with_uniform_roughness(records: Records, z0: float | None, z0h: float | None) -> Records:
    """The state with these lengths (m) in place of its own.

    A new z0 without a new z0h carries z0h with it: z0h keeps its ratio to z0, and never exceeds z0.
    """
    given = {name: value for name, value in (("z0", z0), ("z0h", z0h)) if value is not None}
    variables = {name: xr.Variable((), value, attributes(INPUTS[name])) for name, value in given.items()}
    records.assumptions.extend(f"{name} is {value:g} m, from --{name}." for name, value in given.items())
    old_z0, old_z0h = (
        next((key for key in (name, f"{name}_bare") if records.find(key)), None) for name in ("z0", "z0h")
    )
    if z0 is not None and z0h is None and old_z0 and old_z0h:
        lengths = (records.numbers(name).variable for name in (old_z0h, old_z0))
        variables["z0h"] = _carried(z0, *lengths)
        origin = "the clim files" if old_z0h in records.replaced else records.name
        records.assumptions.append(
            f"z0h follows --z0, in the ratio that {old_z0h} has to {old_z0} in {origin}."
        )
    return records.with_variables(**variables)


def _carried(z0: float, old_z0h: xr.Variable, old_z0: xr.Variable) -> xr.Variable:
    """The new z0h. A series of grids is worked out one time after another, when it is used."""
    described = attributes(INPUTS["z0h"])
    if old_z0h.dims == old_z0.dims and old_z0.ndim == 3 and old_z0.dims[1:] == ("y", "x"):
        loaders = [partial(_layer, z0, old_z0h, old_z0, k) for k in range(old_z0.shape[0])]
        return lazy_variable({str(dim): size for dim, size in old_z0.sizes.items()}, loaders, described)
    ratio = old_z0h / old_z0
    return xr.Variable(ratio.dims, z0 * np.minimum(ratio.values, 1.0), described)


def _layer(z0: float, old_z0h: xr.Variable, old_z0: xr.Variable, index: int) -> Floats:
    return z0 * np.minimum(old_z0h[index].values / old_z0[index].values, 1.0)
