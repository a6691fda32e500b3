"""Seeded random models, computed by the kernel and by GTC."""

import math
import random

import GTC
import pytest
from kernel.budgeting import budget
from pytest import approx
from scipy import stats

DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "u-shaped": math.sqrt(2)}
FORMS = (
    *("({} + {})", "({} - 0.7 * {})", "({} * {})", "({} / (1 + {}**2))", "(2 + sin({}))**cos({})"),
    *("sqrt(1 + {}**2)", "exp(sin({}))", "ln(2 + {}**2)", "log10(3 + cos({}))", "tan(sin({}))"),
    *("abs({} - 0.123)", "-{}**3 / 50", "(1.5 + {}**2)**-0.3", "max({}, 0.9 * {})", "min({}, 1.1 * {})"),
)
FUNCTIONS = {name: getattr(GTC, name) for name in ("sin", "cos", "tan", "sqrt", "exp", "log10")}
FUNCTIONS |= {"ln": GTC.log, "abs": GTC.magnitude}


def random_formula(rng, names, depth):
    if not depth:
        return rng.choice(names)
    return "(" + rng.choice(FORMS).format(*(random_formula(rng, names, depth - 1) for _ in "ab")) + ")"


def random_input(rng, finite_dof=True):
    """As a file gives it, and its value, u and degrees of freedom."""
    x, size = round(rng.uniform(-3, 3), 4), round(rng.uniform(0.001, 0.05), 5)
    dof = rng.choice([math.inf, rng.randint(2, 40)]) if finite_dof else math.inf
    given = {"value": str(x)} | ({"dof": dof} if dof < math.inf else {})
    kind = rng.choice(["u", "U", "half_width", "full_width", "share", *["readings"] * finite_dof])
    if kind == "readings":
        readings = [round(rng.gauss(x, size), 6) for _ in range(rng.randint(2, 9))]
        estimate = GTC.type_a.estimate(readings)
        return {"readings": [str(r) for r in readings]}, (estimate.x, estimate.u, estimate.df)
    if kind == "share":
        return given | {"u": f"{size} %"}, (x, abs(x) * size / 100, dof)
    if kind in ("u", "U"):
        k = {"k": "2.5"} if kind == "U" else {}
        return given | {kind: str(size)} | k, (x, size / 2.5 if k else size, dof)
    shape = rng.choice(list(DIVISORS))
    u = size / DIVISORS[shape] / (2 if kind == "full_width" else 1)
    return given | {kind: str(size), "distribution": shape}, (x, u, dof)


def model_of(rng, names):
    return " + ".join([random_formula(rng, names, 3), *(f"0.{n + 1} * {x}" for n, x in enumerate(names))])


@pytest.mark.parametrize("seed", range(60))
def test_value_uncertainty_sensitivities_and_degrees_of_freedom(seed):
    rng = random.Random(seed)
    inputs = {f"x{n}": random_input(rng) for n in range(rng.randint(2, 6))}
    # GTC gives no sensitivity where u is 0, so there the constant has a u too small to count.
    inputs["constant"] = {"value": "1.25"}, (1.25, 1e-30, math.inf)
    formula = model_of(rng, list(inputs))
    leaves = {name: GTC.ureal(*figures) for name, (_, figures) in inputs.items()}
    expected = eval(formula, FUNCTIONS | leaves)

    point = budget(f"y = {formula}", coverage="95 %", **{name: given for name, (given, _) in inputs.items()})

    assert float(point.value) == approx(expected.x, rel=1e-9)
    assert float(point.u) == approx(expected.u, rel=1e-9)
    assert float(point.dof or math.inf) == approx(expected.df, rel=1e-9)
    whole = math.floor(expected.df + 1e-9) if expected.df < math.inf else math.inf
    assert float(point.k) == approx(stats.t.ppf(0.975, whole), rel=1e-9)
    for row in point.inputs:
        leaf = leaves[row.name]
        assert float(row.sensitivity) == approx(GTC.reporting.sensitivity(expected, leaf), rel=1e-9)
        assert float(row.index) == approx(100 * (GTC.component(expected, leaf) / expected.u) ** 2, abs=1e-9)


@pytest.mark.parametrize("seed", range(25))
def test_correlated_inputs(seed):
    rng = random.Random(seed)
    inputs = {name: random_input(rng, finite_dof=False) for name in "abcd"}
    leaves = {name: GTC.ureal(x, u, independent=False) for name, (_, (x, u, _)) in inputs.items()}
    pairs = {pair: round(rng.uniform(-0.45, 0.45), 3) for pair in ("ab", "cb", "ad")}
    for (first, second), r in pairs.items():
        GTC.set_correlation(r, leaves[first], leaves[second])
    formula = model_of(rng, list(inputs))

    point = budget(
        formula,
        correlations=[{"between": list(pair), "r": str(r)} for pair, r in pairs.items()],
        **{name: given for name, (given, _) in inputs.items()},
    )

    assert float(point.u) == approx(eval(formula, FUNCTIONS | leaves).u, rel=1e-9)
    assert float(sum(row.index for row in point.inputs)) == approx(100)


def test_an_input_used_twice_is_one_quantity():
    x = {"value": "3 V", "u": "0.1 V", "dof": 5}
    for model in ("x + x", "2 * x"):
        point = budget(model, x=x)
        assert (float(point.u), point.dof) == (0.2, 5)
    assert budget("x - x", x=x).u == 0


def test_full_correlation_cancels_in_a_difference():
    a = {"value": "1", "half_width": "0.1"}
    assert budget("a - b", a=a, b=a, correlations=[{"between": ["a", "b"], "r": 1}]).u == 0


def test_a_pooled_standard_deviation_brings_its_own_degrees_of_freedom():
    point = budget("x", x={"readings": ["1.0", "1.2", "1.1", "1.1"], "pooled_s": "0.3", "dof": 40})
    assert (float(point.value), float(point.u), point.dof) == (1.1, 0.15, 40)
