"""Teach numba the operations of `dwell.compiled.lanes`, as LLVM vector instructions."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from dwell.compiled import lanes

FLAGS = ("contract",)  # A product and a sum may fuse.
SAME = None  # As a result: lanes like the operands.


class LanesType(types.Type):
    def __init__(self, count: int) -> None:
        self.vector = ir.VectorType(ir.FloatType(), count)
        super().__init__(f"lanes{count}")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


def _operand(context: Any, builder: Any, vector: Any, kind: Any, value: Any) -> Any:
    """A number fills all lanes, and an array gives its address."""
    if isinstance(kind, types.Float):
        number = context.cast(builder, value, kind, types.float32)
        undefined = ir.Constant(vector, ir.Undefined)
        first = builder.insert_element(undefined, number, cgutils.int32_t(0))
        return builder.shuffle_vector(first, undefined, ir.Constant(ir.VectorType(cgutils.int32_t, vector.count), None))
    return context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value


def _define(function: Any, kinds: tuple[Any, ...], result: Any, emit: Callable[..., Any]) -> None:
    """`emit` takes the builder, the vector's type and the operands."""

    def one(a: Any) -> Any:
        return three(a, None, None)

    def two(a: Any, b: Any) -> Any:
        return three(a, b, None)

    def three(a: Any, b: Any, c: Any) -> Any:
        widths = {given for given in (a, b, c) if isinstance(given, LanesType)}
        fits = all(isinstance(given, kind) for given, kind in zip((a, b, c), kinds, strict=False)) and len(widths) < 2
        if not fits or (isinstance(a, types.Array) and a.dtype != types.float32):
            return None
        return widths.pop() if result is SAME else result

    type_callable(function)(lambda context: (one, two, three)[len(kinds) - 1])

    @lower_builtin(function, *kinds)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = next(kind.vector for kind in (signature.return_type, *signature.args) if isinstance(kind, LanesType))
        operands = (_operand(context, builder, vector, *pair) for pair in zip(signature.args, values, strict=True))
        made = emit(builder, vector, *operands)
        return context.get_dummy_value() if result is types.none else made


def _load(builder: Any, vector: Any, data: Any, first: Any) -> Any:
    return builder.load(builder.bitcast(builder.gep(data, [first]), vector.as_pointer()), align=4)


def _store(builder: Any, vector: Any, data: Any, first: Any, value: Any) -> Any:
    return builder.store(value, builder.bitcast(builder.gep(data, [first]), vector.as_pointer()), align=4)


def _larger(builder: Any, vector: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _intrinsic(name: str, reduces: bool = False) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any, value: Any) -> Any:
        kind = ir.FunctionType(vector.element if reduces else vector, [vector])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{vector.count}f32")
        return builder.call(function, [value])

    return emit


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, vector, a, b: getattr(builder, instruction)(a, b, flags=FLAGS)


def register() -> None:
    place = (types.Array, types.Integer)
    for spread, load, count in (
        (lanes.spread, lanes.load, lanes.LANES),
        (lanes.spread_wide, lanes.load_wide, lanes.WIDE),
    ):
        _define(spread, (types.Float,), LanesType(count), lambda builder, vector, value: value)
        _define(load, place, LanesType(count), _load)
    _define(lanes.store, (*place, LanesType), types.none, _store)
    _define(lanes.highest, (LanesType,), types.float32, _intrinsic("vector.reduce.fmax", reduces=True))
    _define(lanes.root, (LanesType,), SAME, _intrinsic("sqrt"))
    _define(lanes.larger, (LanesType, LanesType), SAME, _larger)
    for name, instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for kinds in ((LanesType, LanesType), (LanesType, types.Float), (types.Float, LanesType)):
            _define(getattr(operator, name), kinds, SAME, _arithmetic(instruction))
