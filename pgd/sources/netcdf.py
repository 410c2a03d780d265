"""The reader of netCDF files."""

from functools import partial

import netCDF4
import numpy as np

from pgd.errors import InputError
from pgd.sources.cf_axes import Variable
from pgd.sources.cf_variables import labelled_planes
from pgd.sources.file_search import file_on_disk
from pgd.sources.local_copies import local_copy, shown_name
from pgd.sources.netcdf_layout import is_cut_short
from pgd.sources.netcdf_windows import StoredVariable, opened
from pgd.sources.plane import Plane
from pgd.sources.spec import PackagedFile, SourceSpec
from pgd.sources.units import Quantity


def netcdf_planes(path: str, spec: SourceSpec, quantity: Quantity) -> list[Plane]:
    """The planes of one variable of a netCDF file."""
    local, shown = local_copy(path), shown_name(path)
    with opened(local, keep=isinstance(spec, PackagedFile)) as dataset:
        if is_cut_short(dataset, local):
            raise InputError(f"{shown} is cut short. Download or copy it again.")
        variables = {
            name: Variable(
                name, each.dimensions, each.shape, _dtype(each), vars(each), partial(_unpacked, each)
            )
            for name, each in dataset.variables.items()
        }
        title = " ".join(str(getattr(dataset, key, "")) for key in ("title", "id"))
        cutter = partial(StoredVariable, local)
        return labelled_planes(variables, shown, [file_on_disk(path)], title, cutter, spec, quantity)


def _dtype(variable: netCDF4.Variable) -> np.dtype:
    return variable.dtype if isinstance(variable.dtype, np.dtype) else np.dtype(object)


def _unpacked(variable: netCDF4.Variable) -> np.ndarray:
    variable.set_auto_scale(True)
    return np.asarray(variable[...])
