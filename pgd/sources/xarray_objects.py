"""The reader of a DataArray or Dataset that is given in place of a path."""

from functools import partial
from typing import Any

import numpy as np

from pgd.sources.cf_axes import Variable
from pgd.sources.cf_variables import Cutter, cut_window, labelled_planes
from pgd.sources.lattice import Window
from pgd.sources.plane import Plane
from pgd.sources.spec import InMemory, SourceSpec
from pgd.sources.units import Quantity

_RANGES = ("valid_range", "valid_min", "valid_max", "flag_values")
_LINKS = ("grid_mapping", "bounds", "climatology")  # xarray may move these from ``attrs`` to ``encoding``


def xarray_planes(label: str, spec: SourceSpec, quantity: Quantity) -> list[Plane]:
    """The planes of one variable of an xarray object. A lazy one is read only where the domain needs it."""
    assert isinstance(label, InMemory)
    data = label.data
    if not hasattr(data, "data_vars"):
        data = data.drop_vars(data.name, errors="ignore").to_dataset(
            name=data.name or spec.variable or "array"
        )
    arrays = {str(name): each for name, each in data.variables.items() if _counts(data, name, spec)}
    variables = {
        name: Variable(
            name, tuple(map(str, each.dims)), each.shape, each.dtype, _attributes(each), each.to_numpy
        )
        for name, each in arrays.items()
    }

    def cutter(name: str, axes: tuple[str, str], dtype: np.dtype) -> Cutter:
        return partial(_cut, arrays[name], axes, dtype)

    title = f"{data.attrs.get('title', '')} {label.data.encoding.get('source', '')}"
    return labelled_planes(variables, "the xarray object", [str(label)], title, cutter, spec, quantity)


def _counts(data: Any, name: object, spec: SourceSpec) -> bool:
    """Whether a variable may be the source, or describe it. A coordinate on the map must be asked for."""
    is_map_coordinate = name in data.coords and data[name].ndim >= 2 and 2 not in data[name].shape
    return name == spec.variable or not is_map_coordinate


def _attributes(array: Any) -> dict[str, Any]:
    """The attributes as they hold for the values in memory, which xarray has usually unpacked."""
    attributes = {key: array.encoding[key] for key in _LINKS if key in array.encoding} | array.attrs
    scale, offset = array.encoding.get("scale_factor", 1), array.encoding.get("add_offset", 0)
    for key in (key for key in _RANGES if key in attributes and (scale, offset) != (1, 0)):
        if (stored := np.asarray(attributes[key])).dtype.kind in "iu":
            if str(array.encoding.get("_Unsigned")).lower() == "true":
                stored = stored.astype(f"u{stored.itemsize}")
            margin = {"valid_range": np.array([-0.5, 0.5]), "valid_min": -0.5, "valid_max": 0.5}.get(key, 0)
            attributes[key] = (stored + margin).astype(array.dtype) * scale + offset
    return attributes


def _cut(
    array: Any, axes: tuple[str, str], dtype: np.dtype, fixed: dict[str, int], window: Window
) -> np.ndarray:
    return cut_window(array, tuple(map(str, array.dims)), axes, fixed, window).view(dtype)
