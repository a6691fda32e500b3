"""Quantiles, angle functions and reference functions against other implementations."""

import math
from decimal import Decimal

import numpy as np
import pytest
import thermocouple_its90
from kernel.budgeting import budget, value_of
from pytest import approx
from scipy import optimize, stats

from calledger.budgets.kernel.quantiles import normal_cdf, two_sided
from calledger.domain.errors import InputError
from calledger.domain.numbers import exact


@pytest.mark.parametrize("dof", [1, 2, 3, 4, 5, 16, 17, 99, 1999, 2000, 2001, 10**6, None])
def test_student_quantiles(dof):
    for probability in ("0.5", "0.6827", "0.95", "0.9545", "0.99", "0.999999"):
        expected = stats.t.isf(float(1 - Decimal(probability)) / 2, dof or math.inf)
        assert float(two_sided(Decimal(probability), dof)) == approx(expected, rel=1e-10)


def test_normal_distribution():
    for z in np.linspace(-20, 20, 161):
        assert float(exact(normal_cdf)(Decimal(z))) == approx(stats.norm.cdf(z), rel=1e-9, abs=1e-35)


@pytest.mark.parametrize("name", ["sin", "cos", "tan"])
def test_angle_functions(name):
    for x in (0, 1e-30, 0.5, -1.5, 3.125, -7, 100, 123456.5):
        assert float(value_of(f"{name}({x})")) == approx(getattr(math, name)(x), rel=1e-14, abs=0)


def test_angles_in_degrees_are_right_to_all_stored_digits():
    for formula in ("sin(30°)", "cos(60 °)", "tan(45 deg) / 2"):
        assert abs(value_of(formula) - Decimal("0.5")) < Decimal("1e-45")


@pytest.mark.parametrize("letter", "BEJKNRST")
def test_thermocouples(letter):
    other = thermocouple_its90.get(letter)
    low, high = other.range
    for t in np.linspace(low, high, 23).round(2).tolist():
        point = budget(f"thermocouple_emf('{letter}', t)", unit="mV", t={"value": f"{t} °C", "u": "1 K"})
        assert float(point.value) == approx(other.emf(t), abs=1e-9)
        assert float(point.inputs[0].sensitivity) == approx(other.seebeck(t), abs=1e-9)
        if letter != "B" or t >= 250:
            back = value_of(f"thermocouple_temperature('{letter}', thermocouple_emf('{letter}', {t} °C))")
            assert float(back) == approx(t + 273.15, abs=1e-9)
    for formula in (f"emf('{letter}', {high + 1} °C)", f"temperature('{letter}', 80 mV)"):
        with pytest.raises(InputError, match="outside the range"):
            value_of("thermocouple_" + formula)


def test_type_k_at_the_boiling_point():
    assert round(1000 * value_of("thermocouple_emf('K', 100 °C)"), 5) == Decimal("4.09623")


@pytest.mark.parametrize(
    ("t", "ohms"), [(-200, "18.52"), (-100, "60.26"), (0, "100.00"), (100, "138.51"), (850, "390.48")]
)
def test_the_table_of_a_pt100(t, ohms):
    assert round(100 * value_of(f"platinum_ratio({t} °C)"), 2) == Decimal(ohms)
    assert float(value_of(f"platinum_temperature(platinum_ratio({t} °C))")) == approx(t + 273.15, abs=1e-12)


def test_the_slope_of_the_inverse_platinum_function():
    point = budget("platinum_temperature(R / 100 Ω)", R={"value": "138.5055 Ω", "u": "0.01 Ω"})
    assert (point.unit, float(point.value)) == ("°C", approx(100))
    assert float(point.u) == approx(0.01 / (0.39083 - 2 * 5.775e-5 * 100), rel=1e-12)


def test_a_frost_point_as_relative_humidity():
    ratio = value_of("vapour_over_ice(-10 °C) / vapour_over_water(23 °C)")
    assert round(100 * ratio, 5) == Decimal("9.25304")


@pytest.mark.parametrize(
    "formula", ["platinum_ratio(851 °C)", "platinum_temperature(0.1)", "vapour_over_ice(1 °C)"]
)
def test_reference_functions_are_not_extrapolated(formula):
    with pytest.raises(InputError, match="outside the range"):
        value_of(formula)


@pytest.mark.parametrize("second", [0.01, 0.04, 0.3, 1.0])
def test_the_coverage_factor_of_two_rectangles(second):
    inputs = {"a": {"value": 0, "half_width": 1}, "b": {"value": 0, "half_width": str(second)}}
    whole = 2 * (1 + second)
    shape = stats.trapezoid(2 * second / whole, 2 / whole, loc=-whole / 2, scale=whole)
    end = optimize.brentq(lambda x: shape.cdf(x) - 0.975, 0, whole, xtol=1e-14)
    assert float(budget("a + b", coverage="95 % trapezoid", **inputs).U) == approx(end, rel=1e-9)


def test_a_rectangle_is_dominant_while_the_rest_is_within_three_tenths_of_it():
    def k(rest):
        a = {"value": 0, "u": 1, "distribution": "rectangular"}
        return float(budget("a + b", coverage="95 % dominant", a=a, b={"value": 0, "u": rest}).k)

    assert k("0.3") == approx(0.95 * math.sqrt(3))
    assert k("0.31") == approx(stats.norm.ppf(0.975))
