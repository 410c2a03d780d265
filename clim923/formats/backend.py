"""The engine behind ``xr.open_dataset(path, engine="clim923")``.

xarray imports this module in every program that opens a file, so it imports the rest only when it is used.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint


def _stacks_every_variable() -> bool:
    """Whether ``open_mfdataset`` by default stacks fields that lack the axis along which files combine.

    Under xarray's coming defaults it would silently keep the first file's fields. The engine then leaves
    out the time axis, so that xarray raises an error instead.
    """
    options = dict(xr.get_options())
    return not options.get("use_new_combine_kwarg_defaults", not xr.__version__.startswith("2025."))


class Clim923Backend(BackendEntrypoint):
    """Opens FA and LFI files lazily, with their own names and values, on the whole grid."""

    description = "Open the FA and LFI files of ALADIN, ALARO, AROME, SURFEX and Meso-NH"
    open_dataset_parameters = ("filename_or_obj", "drop_variables")

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        from clim923.formats.lfi import is_lfi

        return isinstance(filename_or_obj, str | os.PathLike) and is_lfi(Path(filename_or_obj).expanduser())

    def open_dataset(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None, **decoders: Any
    ) -> xr.Dataset:
        """The CF ``decoders``, such as ``decode_times``, are accepted, but have nothing to act on."""
        from clim923.formats.fa_datasets import engine_path, open_file, raw_dataset

        if unknown := [
            key for key in decoders if not key.startswith(("decode_", "mask_", "concat_", "use_"))
        ]:
            raise TypeError(f"the clim923 engine has no option {unknown[0]!r}")
        dataset = raw_dataset(open_file(engine_path(filename_or_obj)))
        if "identifier" in dataset.attrs and _stacks_every_variable():
            # By default open_mfdataset needs an axis to order files by, though no field runs over it.
            dataset = dataset.assign_coords(time=dataset["time"].variable.set_dims("time"))
        return dataset.drop_vars(drop_variables or [], errors="ignore")
