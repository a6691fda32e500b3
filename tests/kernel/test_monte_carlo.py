import math

import pytest
from kernel.budgeting import evaluated
from pytest import approx

from calledger.budgets.monte_carlo import cross_check
from calledger.domain.errors import InputError


def check(model, seed=1, trials=200_000, **given):
    _, budget, unit = evaluated(model, **given)
    return cross_check(budget, unit, trials, seed)


@pytest.mark.parametrize("seed", range(10))
def test_a_sum_of_normal_inputs_is_confirmed_even_where_the_tolerance_is_tightest(seed):
    found = check("a + b", seed, a={"value": "20 °C", "u": "0.7 K"}, b={"value": "1 K", "u": "0.7 K"})
    assert found.confirms
    assert (found.mean, found.u, found.tolerance) == approx((21, 0.7 * math.sqrt(2), 0.005), abs=0.01)


def test_a_dominant_rectangle_is_rejected_with_k_2_and_confirmed_with_its_own_factor():
    inputs = {"a": {"value": 0, "half_width": 1}, "b": {"value": 0, "u": "0.01"}}
    found = check("a + b", **inputs)
    assert not found.confirms
    assert (found.high, found.gum_high) == approx((0.9545, 2 / math.sqrt(3)), abs=0.005)
    assert check("a + b", coverage="95 % rectangular", **inputs).confirms


@pytest.mark.parametrize(
    ("term", "end"),
    [
        ({"half_width": 1, "distribution": "triangular"}, 1 - math.sqrt(0.05)),
        ({"half_width": 1, "distribution": "u-shaped"}, math.sin(0.95 * math.pi / 2)),
        ({"u": 1, "dof": 4}, 2.7764),
    ],
)
def test_each_distribution_has_its_own_interval(term, end):
    assert check("x", coverage="95 %", x={"value": 0} | term).high == approx(end, rel=0.015)


def test_correlations_and_reference_functions_are_followed():
    x = {"value": "100 °C", "u": "1 K"}
    model = "platinum_ratio(a) - platinum_ratio(b)"
    found = check(model, a=x, b=x, correlations=[{"between": ["a", "b"], "r": "0.5"}])
    assert found.u == approx(3.9083e-3 - 2 * 5.775e-5, rel=0.01)


def test_a_square_at_zero_shows_what_the_gum_misses():
    found = check("x**2", x={"value": 0, "u": 1})
    assert (found.confirms, found.mean) == (False, approx(1, rel=0.02))


def test_the_seed_decides_the_figures():
    x = {"value": 1, "u": "0.1"}
    assert check("x", 5, x=x) == check("x", 5, x=x)
    assert check("x", 5, x=x).mean != check("x", 6, x=x).mean


@pytest.mark.parametrize(
    ("model", "options"), [("x", {"seed": -1}), ("x", {"trials": 10**9}), ("x", {"trials": 5}), ("ln(x)", {})]
)
def test_refusals(model, options):
    with pytest.raises(InputError):
        check(model, x={"value": 1, "u": 1}, **options)
