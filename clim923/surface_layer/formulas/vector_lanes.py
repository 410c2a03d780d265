"""A numba type that holds one number for each of several columns, and computes on all of them at once.

numba vectorises no loop that calls exp or log, and one column at a time is little faster than numpy.
LLVM maps these vectors onto whatever registers the processor has. A comparison gives 1.0 or 0.0.

An *emitter* takes llvmlite's IR builder and vectors, and returns the resulting vector; `on_lanes` makes
numba use it for a Python function. Only LLVM's portable instructions occur. A `Window` is a pointer into a
block, whose attributes load and store lanes. No physics is here: with ``NUMBA_DISABLE_JIT=1`` the same
formulas run in numpy without this module, which is the way to debug them, and to check it.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_cast,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)

from clim923.surface_layer.formulas.block_layout import ROW_LENGTH, ROWS

WIDTH = 8
_REALS, _INTEGERS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS  # adding it leaves a whole number in the lowest bits
_ROUNDER_BITS, _ROOT_HALF_BITS = 0x4338000000000000, 0x3FE6A09E667F3BCD  # of _ROUNDER and of √½


class Lanes(types.Type):
    """``WIDTH`` doubles. A float that meets them is repeated."""

    def unify(self, context: Any, other: types.Type) -> types.Type | None:
        return self if isinstance(other, types.Float) else None

    def can_convert_from(self, context: Any, other: types.Type) -> Conversion | None:
        return Conversion.safe if isinstance(other, types.Float) else None


class Window(types.Type):
    """A place in a block, whose attributes are the block's rows there: lanes, or one float."""

    def __init__(self, part: str, number: types.Type) -> None:
        self.rows, self.number = ROWS[part], number
        super().__init__(f"Window({part}, {number})")


LANES = Lanes("Lanes")
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _REALS))
register_model(Window)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.DoubleType().as_pointer())
)


def _all(value: float) -> ir.Constant:
    return ir.Constant(_REALS if isinstance(value, float) else _INTEGERS, [value] * WIDTH)


@lower_cast(types.Float, Lanes)
def _repeat(context: Any, builder: Any, source: types.Type, target: types.Type, value: Any) -> Any:
    first = builder.insert_element(_all(0.0), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


def on_lanes(function: Any, count: int, emit: Callable[..., Any], result: types.Type = LANES) -> None:
    """Compile calls of ``function`` with lanes among its ``count`` arguments to what ``emit`` builds."""

    def kind(*arguments: types.Type) -> types.Type | None:
        numbers = all(isinstance(a, Lanes | types.Float) for a in arguments)
        return result if numbers and LANES in arguments else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(context.cast(builder, value, source, LANES) for value, source in pairs))

    typers = (lambda a: kind(a), lambda a, b: kind(a, b), lambda a, b, c: kind(a, b, c))
    type_callable(function)(lambda context: typers[count - 1])
    for pattern in range(1, 2**count):  # every mix of lanes and floats, but floats alone
        lower_builtin(function, *(Lanes if pattern >> k & 1 else types.Float for k in range(count)))(lower)


def llvm(name: str) -> Callable[..., Any]:
    """The emitter of one of LLVM's own functions."""

    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_REALS, [_REALS] * len(values))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, values)

    return emit


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), _all(1.0), _all(0.0))


def select(builder: Any, condition: Any, yes: Any, no: Any) -> Any:
    return builder.select(builder.fcmp_ordered("!=", condition, _all(0.0)), yes, no)


def any_lane(builder: Any, condition: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("!=", condition, _all(0.0)), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


for _function, _emit in {
    operator.add: ir.IRBuilder.fadd,
    operator.sub: ir.IRBuilder.fsub,
    operator.mul: ir.IRBuilder.fmul,
    operator.truediv: ir.IRBuilder.fdiv,
    operator.and_: ir.IRBuilder.fmul,
    operator.lt: _comparison("<"),
    operator.le: _comparison("<="),
    operator.gt: _comparison(">"),
    operator.ge: _comparison(">="),
}.items():
    on_lanes(_function, 2, _emit)
on_lanes(operator.neg, 1, ir.IRBuilder.fneg)
on_lanes(abs, 1, llvm("fabs"))


def _series(builder: Any, x: Any, terms: list[float]) -> Any:
    total = _all(terms[-1])
    for term in terms[-2::-1]:
        total = llvm("fmuladd")(builder, total, x, _all(term))
    return total


def exponential(builder: Any, x: Any, less: float = 0.0) -> Any:
    """eˣ − ``less``, as 2ᵏ eʳ with |r| ≤ ½ ln 2. x is limited to ±700."""
    for sign, limit in (("<", -700.0), (">", 700.0)):
        x = builder.select(builder.fcmp_ordered(sign, x, _all(limit)), _all(limit), x)
    fma = llvm("fmuladd")
    rounded = fma(builder, x, _all(1 / math.log(2)), _all(_ROUNDER))
    k = builder.fsub(rounded, _all(_ROUNDER))
    for part_of_ln2 in (0.6931471803691238, 1.9082149292705877e-10):  # k times the first is exact
        x = fma(builder, k, _all(-part_of_ln2), x)
    rest = builder.fmul(x, _series(builder, x, [1 / math.factorial(n) for n in range(1, 14)]))
    biased = builder.add(builder.bitcast(rounded, _INTEGERS), _all(_EXPONENT_BIAS))
    power = builder.bitcast(builder.shl(biased, _all(_MANTISSA_BITS)), _REALS)
    return fma(builder, power, rest, builder.fsub(power, _all(less)))


def logarithm(builder: Any, x: Any, plus_one: bool = False) -> Any:
    """ln x or ln(1 + x), as k ln 2 + 2 artanh((m − 1)/(m + 1)) with m near 1. NaN unless that is finite."""
    whole = builder.fadd(x, _all(1.0)) if plus_one else x
    bits = builder.bitcast(whole, _INTEGERS)
    shift = builder.ashr(builder.sub(bits, _all(_ROOT_HALF_BITS)), _all(_MANTISSA_BITS))
    k = builder.fsub(builder.bitcast(builder.add(shift, _all(_ROUNDER_BITS)), _REALS), _all(_ROUNDER))
    mantissa = builder.bitcast(builder.sub(bits, builder.shl(shift, _all(_MANTISSA_BITS))), _REALS)
    excess = builder.fsub(mantissa, _all(1.0))
    if plus_one:  # where k is 0, x itself has the digits that 1 + x lost
        excess = select(builder, k, excess, x)
    s = builder.fdiv(excess, builder.fadd(excess, _all(2.0)))
    rest = builder.fmul(s, _series(builder, builder.fmul(s, s), [2 / n for n in range(1, 23, 2)]))
    value = llvm("fmuladd")(builder, k, _all(math.log(2)), rest)
    valid = builder.and_(
        builder.fcmp_ordered(">", whole, _all(0.0)), builder.fcmp_ordered("<", whole, _all(math.inf))
    )
    return builder.select(valid, value, _all(math.nan))


def cosine(builder: Any, x: Any) -> Any:
    """cos x for |x| ≤ π."""
    return _series(builder, builder.fmul(x, x), [(-1) ** n / math.factorial(2 * n) for n in range(15)])


@infer_getattr
class _LanesAttributes(AttributeTemplate):
    key = Lanes

    def resolve_real(self, lanes: Lanes) -> Lanes:
        return lanes


@infer_getattr
class _WindowAttributes(AttributeTemplate):
    key = Window

    def generic_resolve(self, window: Window, name: str) -> Any:  # type: ignore[override]
        return window.number if name in window.rows else None


lower_getattr_generic(Lanes)(lambda context, builder, kind, value, name: value)


def _address(context: Any, builder: Any, window: Window, start: Any, name: str) -> Any:
    place = builder.gep(start, [ir.IntType(64)(window.rows[name] * ROW_LENGTH)])
    return builder.bitcast(place, context.get_value_type(window.number).as_pointer())


@lower_getattr_generic(Window)
def _load(context: Any, builder: Any, window: Window, start: Any, name: str) -> Any:
    return builder.load(_address(context, builder, window, start, name), align=8)


@lower_setattr_generic(Window)
def _store(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    window, source = signature.args
    value = context.cast(builder, values[1], source, window.number)
    builder.store(value, _address(context, builder, window, values[0], name), align=8)


def _windows(number: types.Type) -> Any:
    """``windows(block, i)`` in compiled code: the state and the results from column i on."""
    pair = types.Tuple([Window("state", number), Window("result", number)])

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        block = context.make_array(signature.args[0])(context, builder, values[0])
        return context.make_tuple(builder, pair, [builder.gep(block.data, [values[1]])] * 2)

    return intrinsic(lambda context, block, column: (pair(block, types.intp), emit))


lane_windows, column_windows = _windows(LANES), _windows(types.float64)
