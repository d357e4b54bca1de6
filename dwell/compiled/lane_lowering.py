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


class IntegerLanesType(types.Type):
    def __init__(self) -> None:
        self.vector = ir.VectorType(ir.IntType(32), lanes.WIDE)
        super().__init__("integer_lanes")


@register_model(LanesType)
@register_model(IntegerLanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


def _splat(builder: Any, vector: Any, number: Any) -> Any:
    undefined = ir.Constant(vector, ir.Undefined)
    first = builder.insert_element(undefined, number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, undefined, ir.Constant(ir.VectorType(cgutils.int32_t, vector.count), None))


def _operand(context: Any, builder: Any, vector: Any, kind: Any, value: Any) -> Any:
    """A number fills all lanes, and an array gives its address."""
    if isinstance(kind, types.Float):
        return _splat(builder, vector, context.cast(builder, value, kind, types.float32))
    return context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value


def _check_bounds(context: Any, builder: Any, kind: Any, array: Any, first: Any, count: int) -> None:
    if context.enable_boundscheck:
        size = context.make_array(kind)(context, builder, array).nitems
        start = builder.sext(first, size.type)
        for place in (start, builder.add(start, size.type(count - 1))):
            cgutils.do_boundscheck(context, builder, place, size)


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
        if isinstance(signature.args[0], types.Array):
            _check_bounds(context, builder, signature.args[0], values[0], values[1], vector.count)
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


def _add_pair_products(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """In the form that LLVM turns into pmaddwd, or with VNNI into vpdpwssd."""
    sums, weights, value = values
    count = sums.type.count

    def widened(pairs: Any) -> Any:
        halves = builder.bitcast(pairs, ir.VectorType(ir.IntType(16), 2 * count))
        return builder.sext(halves, ir.VectorType(ir.IntType(32), 2 * count))

    products = builder.mul(widened(weights), widened(_splat(builder, sums.type, value)))
    firsts, seconds = (
        builder.shuffle_vector(products, products, ir.Constant(sums.type, list(range(place, 2 * count, 2))))
        for place in (0, 1)
    )
    return builder.add(sums, builder.add(firsts, seconds))


def _add_float_products(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    sums, weights, value = values
    return builder.fadd(sums, builder.fmul(weights, _splat(builder, sums.type, value), flags=FLAGS), flags=FLAGS)


def _register_products() -> None:
    """These take lanes of floats or of integers."""
    floats = LanesType(lanes.WIDE)
    by_element = {types.float32: floats, types.int32: IntegerLanesType()}

    def load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _check_bounds(context, builder, signature.args[0], values[0], values[1], lanes.WIDE)
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        return _load(builder, signature.return_type.vector, data, values[1])

    def convert(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return values[0] if signature.args[0] == floats else builder.sitofp(values[0], floats.vector)

    type_callable(lanes.load_wide)(lambda context: lambda values, first: by_element.get(values.dtype))
    lower_builtin(lanes.load_wide, types.Array, types.Integer)(load)
    type_callable(lanes.add_products)(lambda context: lambda sums, weights, value: by_element.get(value))
    lower_builtin(lanes.add_products, LanesType, LanesType, types.float32)(_add_float_products)
    lower_builtin(lanes.add_products, IntegerLanesType, IntegerLanesType, types.int32)(_add_pair_products)
    type_callable(lanes.as_floats)(lambda context: lambda values: floats)
    for kind in (LanesType, IntegerLanesType):
        lower_builtin(lanes.as_floats, kind)(convert)


def register() -> None:
    place = (types.Array, types.Integer)
    _define(lanes.spread, (types.Float,), LanesType(lanes.LANES), lambda builder, vector, value: value)
    _define(lanes.load, place, LanesType(lanes.LANES), _load)
    _define(lanes.store, (*place, LanesType), types.none, _store)
    _define(lanes.highest, (LanesType,), types.float32, _intrinsic("vector.reduce.fmax", reduces=True))
    _define(lanes.root, (LanesType,), SAME, _intrinsic("sqrt"))
    _define(lanes.larger, (LanesType, LanesType), SAME, _larger)
    for name, instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for kinds in ((LanesType, LanesType), (LanesType, types.Float), (types.Float, LanesType)):
            _define(getattr(operator, name), kinds, SAME, _arithmetic(instruction))
    _register_products()
