"""The elementary functions of the formulas, for lanes, floats and real or complex numpy arrays."""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numba import types
from numba.extending import lower_builtin, register_jitable, type_callable

from clim923.surface_layer.formulas import vector_lanes as lanes

Number: TypeAlias = Any  # lanes, a float, or an array
Record: TypeAlias = Any  # settings, inputs or results, as attributes
F = TypeVar("F", bound=Callable[..., Any])


def formula(function: F) -> F:
    """Let compiled loops call a function. It is compiled with them, and divides as numpy does."""
    return cast(F, register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function))


def _elementary(ufunc: np.ufunc, slope: Callable[[Any], Any], emit: Any) -> Callable[[Number], Number]:
    def function(x: Number) -> Number:
        if not np.iscomplexobj(x):
            return ufunc(x)
        return ufunc(x.real) + 1j * np.where(x.imag == 0.0, 0.0, x.imag * slope(x.real))

    def on_float(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_function(ufunc, signature)(builder, values)

    type_callable(function)(lambda context: lambda x: x if isinstance(x, types.Float) else None)
    lower_builtin(function, types.Float)(on_float)
    if emit:
        lanes.on_lanes(function, 1, emit)
    return function


exp = _elementary(np.exp, np.exp, lanes.exponential)
expm1 = _elementary(np.expm1, np.exp, functools.partial(lanes.exponential, less=1.0))
log = _elementary(np.log, lambda x: 1.0 / x, lanes.logarithm)
log1p = _elementary(np.log1p, lambda x: 1.0 / (1.0 + x), functools.partial(lanes.logarithm, plus_one=True))
sqrt = _elementary(np.sqrt, lambda x: np.where(x > 0.0, 0.5 / np.sqrt(x), 0.0), lanes.llvm("sqrt"))
cos = _elementary(np.cos, lambda x: -np.sin(x), lanes.cosine)


def where(condition: Number, yes: Number, no: Number) -> Number:
    """Choose between two values. Both are computed, so the one that is not chosen may be NaN."""
    return np.where(condition, yes, no)


def anywhere(condition: Number) -> bool:
    """Whether any of the columns at hand meets the condition. Only for skipping needless work."""
    return bool(np.any(condition))


lanes.on_lanes(where, 3, lanes.select)
lanes.on_lanes(anywhere, 1, lanes.any_lane, types.boolean)
type_callable(where)(lambda context: lambda c, a, b: a if isinstance(c, types.Boolean) else None)
lower_builtin(where, types.Boolean, types.Float, types.Float)(lambda c, builder, s, v: builder.select(*v))
type_callable(anywhere)(lambda context: lambda c: c if isinstance(c, types.Boolean) else None)
lower_builtin(anywhere, types.Boolean)(lambda context, builder, signature, values: values[0])


@formula
def larger(a: Number, b: Number) -> Number:
    return where(a.real < b.real, b, a)


@formula
def smaller(a: Number, b: Number) -> Number:
    return where(a.real > b.real, b, a)
