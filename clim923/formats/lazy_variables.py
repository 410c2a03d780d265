"""Variables of a dataset that are read when their values are asked for."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from pgd.arrays import Floats

Loader = Callable[[], Floats]


class _Layers(BackendArray):
    """A stack of 2-D fields, of which only those selected are read."""

    def __init__(self, loaders: Sequence[Loader], shape: tuple[int, ...]) -> None:
        self.loaders, self.shape, self.dtype = loaders, shape, np.dtype(float)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Floats:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> Floats:
        *leading, rows, columns = key
        layers = np.arange(len(self.loaders)).reshape(self.shape[:-2])
        for axis, selection in reversed(list(enumerate(leading))):
            layers = layers[(slice(None),) * axis + (selection,)]
        window = np.arange(self.shape[-2])[rows].shape + np.arange(self.shape[-1])[columns].shape
        if layers.size == 1:
            values = np.asarray(self.loaders[layers.item()]()[rows][..., columns])
            # A view would keep the whole field alive for the sake of a few points.
            values = values if 2 * values.size > self.shape[-2] * self.shape[-1] else values.copy()
            return values.reshape(layers.shape + window)
        values = np.empty(layers.shape + window)
        for position, layer in np.ndenumerate(layers):
            values[position] = self.loaders[int(layer)]()[rows][..., columns]
        return values


def lazy_variable(
    sizes: Mapping[str, int], loaders: Sequence[Loader], attrs: Mapping[str, Any]
) -> xr.Variable:
    """A variable with one loader for each (y, x) layer. It can be pickled if the loaders can."""
    data = indexing.LazilyIndexedArray(_Layers(loaders, tuple(sizes.values())))
    chunks = dict.fromkeys(list(sizes)[:-2], 1) | dict(list(sizes.items())[-2:])
    return xr.Variable(tuple(sizes), data, attrs, {"preferred_chunks": chunks})


def editable(variable: xr.Variable) -> xr.Variable:
    """The same variable, kept in memory once read and open to assignment, as ``xr.open_dataset`` makes it."""
    data = indexing.MemoryCachedArray(indexing.CopyOnWriteArray(variable._data))
    return xr.Variable(variable.dims, data, variable.attrs, variable.encoding)
