"""Teach numba the operations of `dwell.compiled.lanes`, as LLVM vector instructions."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from dwell.compiled import lanes

VECTOR = ir.VectorType(ir.FloatType(), lanes.LANES)
FLAGS = ("contract",)  # A product and a sum may fuse.


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("lanes")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, VECTOR)


def _operand(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """A number fills all lanes, and an array gives its address."""
    if isinstance(kind, types.Float):
        number, undefined = context.cast(builder, value, kind, types.float32), ir.Constant(VECTOR, ir.Undefined)
        first = builder.insert_element(undefined, number, cgutils.int32_t(0))
        return builder.shuffle_vector(first, undefined, ir.Constant(ir.VectorType(cgutils.int32_t, lanes.LANES), None))
    return context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value


def _define(function: Any, kinds: tuple[Any, ...], result: Any, emit: Callable[..., Any]) -> None:
    def one(a: Any) -> Any:
        return three(a, None, None)

    def two(a: Any, b: Any) -> Any:
        return three(a, b, None)

    def three(a: Any, b: Any, c: Any) -> Any:
        fits = all(isinstance(given, kind) for given, kind in zip((a, b, c), kinds, strict=False))
        return result if fits and (not isinstance(a, types.Array) or a.dtype == types.float32) else None

    type_callable(function)(lambda context: (one, two, three)[len(kinds) - 1])

    @lower_builtin(function, *kinds)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        made = emit(builder, *(_operand(context, builder, *pair) for pair in zip(signature.args, values, strict=True)))
        return context.get_dummy_value() if result is types.none else made


def _address(builder: Any, data: Any, first: Any) -> Any:
    return builder.bitcast(builder.gep(data, [first]), VECTOR.as_pointer())


def _root(builder: Any, value: Any) -> Any:
    kind = ir.FunctionType(VECTOR, [VECTOR])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{lanes.LANES}f32"), [value])


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=FLAGS)


def register() -> None:
    kind, place = LanesType(), (types.Array, types.Integer)
    _define(lanes.spread, (types.Float,), kind, lambda builder, value: value)
    _define(lanes.load, place, kind, lambda builder, *at: builder.load(_address(builder, *at), align=4))
    _define(
        lanes.store,
        (*place, LanesType),
        types.none,
        lambda builder, data, first, value: builder.store(value, _address(builder, data, first), align=4),
    )
    _define(lanes.root, (LanesType,), kind, _root)
    _define(
        lanes.larger,
        (LanesType, LanesType),
        kind,
        lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b),
    )
    for name, instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for kinds in ((LanesType, LanesType), (LanesType, types.Float), (types.Float, LanesType)):
            _define(getattr(operator, name), kinds, kind, _arithmetic(instruction))
