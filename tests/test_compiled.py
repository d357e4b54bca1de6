import math
from typing import NamedTuple

import numpy as np
import pytest

from dwell.compiled import helper, kernel
from dwell.compiled.fingerprint import Fingerprint
from dwell.compiled.lanes import WIDE, add_products, as_floats, larger, load, load_wide, root, spread, store
from dwell.compiled.versions import check_numba
from dwell.errors import DwellError
from support.files import ROOT, environment, python, write


class Pair(NamedTuple):
    values: np.ndarray
    scale: float


@helper
def double(x):
    return 2 * x


@helper
def negate(x):
    return -x


@kernel
def apply(pair, function, out) -> int:
    for row in range(len(out)):
        out[row] = function(pair.values[row, 1]) * pair.scale
    return len(out)


def test_a_kernel_takes_tuples_and_functions():
    values = np.arange(6.0).reshape(3, 2)
    out = np.zeros(3)
    assert apply(Pair(values, 0.5), double, out) == 3
    assert out.tolist() == [1, 3, 5]
    apply(Pair(values, 1.0), negate, out)
    assert out.tolist() == [-1, -3, -5]


@kernel
def mix_lanes(values, out) -> None:
    a = load(values, 1)
    b = load(values, 10)
    store(out, 3, larger(root(a) * b - 0.25, spread(values[0])) / (2.0 + a))


def test_lanes_compile_to_what_numpy_gives():
    values = np.random.default_rng(0).random(18, np.float32) * 2
    compiled, plain = np.zeros((2, 12), np.float32)
    mix_lanes(values, compiled)
    mix_lanes.__wrapped__(values, plain)
    assert np.count_nonzero(plain) == 8
    np.testing.assert_allclose(compiled, plain, rtol=1e-6)


@kernel
def add_two_products(weights, values, out) -> None:
    sums = add_products(load_wide(weights, 0), load_wide(weights, WIDE), values[0])
    store(out, 0, as_floats(add_products(sums, load_wide(weights, 2 * WIDE), values[1])))


def test_products_of_pairs_compile_to_what_numpy_gives():
    weights = np.random.default_rng(0).integers(-3000, 3000, 6 * WIDE, np.int16).view(np.int32)
    values = np.array([-7, 300, 2000, -1], np.int16).view(np.int32)
    compiled, plain = np.zeros((2, WIDE), np.float32)
    add_two_products(weights, values, compiled)
    add_two_products.__wrapped__(weights, values, plain)
    assert np.count_nonzero(plain) == WIDE
    assert np.array_equal(compiled, plain)


def test_a_kernel_reaches_constants_and_the_c_library():
    @kernel
    def curve(values) -> None:
        values[0] = math.log(values[0]) * 1.25 + math.exp(values[1])

    values = np.array([3.0, 0.5])
    curve(values)
    assert values[0] == pytest.approx(math.log(3) * 1.25 + math.exp(0.5))


@pytest.mark.parametrize("reading", ["values[place + 7]", "highest(load(values, place))"])
def test_with_bounds_checked_a_kernel_cannot_leave_its_array(reading):
    program = f"""if True:
        import numpy
        from dwell.compiled import kernel
        from dwell.compiled.lanes import highest, load
        @kernel
        def read(values, place) -> int:
            return int({reading})
        for place in (1, 2):
            try:
                print(read(numpy.arange(9, dtype="float32"), place))
            except IndexError:
                print("outside")
    """
    assert python("-c", program, env=environment(DWELL_CHECK_BOUNDS="1")).stdout.split() == ["8", "outside"]


def test_a_strided_array_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        apply(Pair(np.zeros((3, 4))[:, ::2], 1.0), double, np.zeros(3))


def test_the_cache_spares_numba_and_survives_edits_and_damage(tmp_path):
    source = (
        "import sys\nfrom dwell.compiled import kernel\nSTEP = {}\n@kernel\ndef add(x) -> int:\n    return x + STEP\n"
    )
    source += "print(add(1), 'numba' in sys.modules)"

    def run(step):
        return python(
            write(tmp_path / "k.py", source.format(step)), env=environment(DWELL_CACHE=str(tmp_path / "c"))
        ).stdout.split()

    assert [run(1), run(1), run(2)] == [["2", "True"], ["2", "False"], ["3", "True"]]
    for path in (tmp_path / "c").iterdir():
        path.write_bytes(path.read_bytes()[:100])
    assert run(2) == ["3", "True"]


def test_an_unknown_numba_gets_a_plain_message_and_the_bound_is_the_packages():
    check_numba("0.68.1rc1")
    for version in ("0.61.2", "0.69.0", "1.0"):
        with pytest.raises(DwellError, match="pip install") as refusal:
            check_numba(version)
    assert '"{}"'.format(str(refusal.value).split("'")[1]) in (ROOT / "pyproject.toml").read_text()


@pytest.mark.parametrize(
    "definition",
    [
        "def make(value):\n    return helper(lambda x: x + value)\nrule = make(VALUE)",
        "rule = helper(lambda x, value=VALUE: x + value)",
        "TABLE = (0, VALUE)\nrule = helper(lambda x: x + TABLE[1])",
        "TABLE = numpy.array([0, VALUE])\nrule = helper(lambda x: x + TABLE[1])",
        "module = types.ModuleType('m')\nmodule.STEP = VALUE\nrule = helper(lambda x: x + module.STEP)",
    ],
)
def test_the_cache_key_covers_all_that_a_rule_reads(definition):
    def fingerprint(value):
        exec(f"import numpy, types\n{definition}".replace("VALUE", str(value)), names := {"helper": helper})
        return Fingerprint([names["rule"]]).text

    assert fingerprint(1) == fingerprint(1) != fingerprint(2)


def test_a_rule_whose_table_changes_is_compiled_again():
    table = np.array([1.0])
    out = np.zeros(1)
    rule = helper(lambda x: x + table[0])
    for table[0] in (1.0, 2.0):
        apply(Pair(np.zeros((1, 2)), 1.0), rule, out)
        assert out[0] == table[0]
