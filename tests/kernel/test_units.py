"""The table of units against pint, spellings, temperatures, and gauge against absolute pressure."""

import math
from decimal import Decimal
from fractions import Fraction

import pint
import pytest
from kernel.budgeting import budget, value_of
from pytest import approx

from calledger.domain import formulas, units
from calledger.domain.errors import InputError
from calledger.domain.formulas import Formula, parse_formula
from calledger.domain.quantities import Quantity, parse_quantity
from calledger.domain.units import UNITS, parse_unit

IN_PINT = {"Torr": "torr", "Nm": "N*m", "Δ°C": "delta_degC", "Δ°F": "delta_degF", "°": "degree"}
IN_PINT |= {
    "mTorr": "mtorr",
    "µTorr": "µtorr",
    "µmHg": "µm*mmHg/mm",
    "ppb": "ppm*permille",
    "hPa": "hectopascal",
}
IN_PINT |= {"mmH2O": "mm*cmH2O/cm", "%rh": "percent", "‰": "permille"}
BASES = ("[mass]", "[length]", "[time]", "[current]", "[temperature]", "[substance]")


def test_every_unit_agrees_with_pint():
    registry = pint.UnitRegistry()
    compound = ["kg/m³", "(mV/V)/bar", "J/kg/K", "m·s⁻²", "mbar l/s", "1/K", "mm^2", "N/mm**2", "W/(m K)"]
    for symbol in (*UNITS, *compound):
        unit = parse_unit(symbol)
        name = symbol[:-1] if unit.reference else symbol
        other = registry.Quantity(7, IN_PINT.get(name, name)).to_base_units()
        assert float(7 * unit.factor + unit.offset) == approx(other.magnitude, rel=1e-12, abs=0), symbol
        assert unit.dimension[:6] == tuple(other.dimensionality.get(base, 0) for base in BASES), symbol


def test_a_torr_is_not_a_millimetre_of_mercury():
    assert parse_unit("Torr").factor == Fraction(101325, 760) != parse_unit("mmHg").factor


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        *[("1,5 mbar", "1.5 mbar"), ("2 mb", "2 mbar"), ("45 % rH", "45 %rh"), ("45 %r.F.", "45 %rh")],
        *[("3 micron", "3 µmHg"), ("3 mtorr", "3 mTorr"), ("1 kOhm", "1 kΩ"), ("1 M\u2126", "1 MΩ")],
        *[("1 mohm", "1 mΩ"), ("2 bar (g)", "2 barg"), ("2 PSIA", "2 psia"), ("2 bar abs", "2 bara")],
        *[("\u22121,2E-03 uV", "-1.2e-3 µV"), ("5.140\u00a0\u03bcA", "5.140 µA"), ("20 ℃", "20 °C")],
    ],
)
def test_spellings(written, meant):
    assert str(parse_quantity(written)) == meant


@pytest.mark.parametrize(
    "written",
    ["1,234 V", "1 000 V", "1.000,5 V", "1 mpa", "1 MV", "1 J/kg K", "1 m^s", "nan", "1e100 V", "٣ V"],
)
def test_what_is_ambiguous_is_refused(written):
    with pytest.raises(InputError):
        parse_quantity(written)


def test_a_power_directly_after_a_unit_belongs_to_the_unit():
    for formula in ("10 mm**2", "10 mm**2 + 0", "10 mm^2 + 0", "10 mm² + 0", "(10 mm)**2 / 10"):
        assert value_of(formula) == Decimal("1e-5")


def test_what_is_stored_replays_without_the_table_of_units(monkeypatch):
    formula, quantity = parse_formula("760 Torr / 2 + 3.25 hPa").stored(), parse_quantity("68 °F").stored()
    monkeypatch.setattr(units, "UNITS", {})
    for cached in (units.parse_unit, formulas.parse_formula, formulas._replay):
        cached.cache_clear()
    with pytest.raises(InputError):
        parse_unit("Torr")

    half, rest = Formula.from_stored(formula).tree.arguments
    assert float(half.arguments[0].si / 2 + rest.si) == 101325 / 2 + 325
    assert float(Quantity.from_stored(quantity).si) == 293.15


def uncertain(value, u="0.1 K"):
    return {"value": value, "u": u}


@pytest.mark.parametrize(
    ("model", "a", "b", "unit", "expected"),
    [
        ("a + b", "0 °C", "0 K", None, "0.00 °C"),
        ("a + b", "20 °C", "500 mK", "K", "293.65 K"),
        ("a + b", "293.15 K", "0.5 K", "°C", "20.50 °C"),
        ("a + b", "20 °C", "0.5 K", "°F", "68.90 °F"),
        ("a - b", "20.5 °C", "20 °C", None, "0.50 K"),
        ("a - b", "20.5 °C", "20 °C", "°C", "0.50 °C"),
        ("a - b", "20.5 °C", "293.15 K", "°C", "0.50 °C"),
        ("a - b", "300 K", "299 K", "°C", "1.00 °C"),
        ("a - b", "69.8 °F", "20 °C", "K", "1.00 K"),
        ("a - b", "250 °C", "20 °C", "°C", "230.00 °C"),
        ("(a + b) / 2", "20 °C", "-30 °C", None, "-5.00 °C"),
        ("0.25 * a + 0.75 * b", "20 °C", "40 °C", None, "35.00 °C"),
        ("mean(a, b)", "20 °C", "303.15 K", "°C", "25.00 °C"),
        ("(a - 20 °C) * b / 1 K", "23 °C", "0 K", "K", "0.00 K"),
        ("kelvin(a) / b", "26.85 °C", "300 K", None, "1.00000"),
    ],
)
def test_temperatures(model, a, b, unit, expected):
    keys = {"unit": unit} if unit else {}
    assert str(budget(model, a=uncertain(a), b=uncertain(b), **keys).stated) == expected


@pytest.mark.parametrize(
    ("model", "a", "b", "unit"),
    [
        ("a + b", "20 °C", "0.1 °C", "°C"),
        ("a * b", "20 °C", "2 K", "K^2"),
        ("a + b", "77 K", "0.1 K", "°C"),
        ("a + b", "4.2 K", "0.1 K", "°C"),
        ("a - b", "200 K", "100 K", "°C"),
        ("a - b", "-196 °C", "77 K", "°C"),
        ("a - b", "77 K", "-196 °C", "K"),
    ],
)
def test_temperatures_that_could_be_read_in_two_ways_are_refused(model, a, b, unit):
    with pytest.raises(InputError, match=r"temperature|Celsius"):
        budget(model, a=uncertain(a), b=uncertain(b), unit=unit)


@pytest.mark.parametrize(
    ("value", "size", "u"),
    [
        *[("0 °C", "0.15 °C", 0.15), ("-40 °C", "1 %", 0.4), ("300 K", "1 %", 3), ("20 °C", "0.9 °F", 0.5)],
        *[("100 °C", "max(0.1 %, 0.05 °C)", 0.1), ("-50 °C", "0.15 °C + 0.002 * value", 0.25)],
        *[("1 A", "1 %", 0.01), ("10 A", "1 %", 0.1), ("100 A", "1 %", 1), ("0 V", "12 ppm + 2 mV", 0.002)],
        *[("-10 V", "1e-3 * value + 20 mV", 0.03), ("-10 V", "max(0.1 % * value, 1 mV)", 0.01)],
        *[("10 V", "(0.1 % + 2 mV) / 2", 0.006), ("4", "if(value > 1, 1 %, 2 %)", 0.04)],
        *[("4", "2 * (1 % + 2 %)", 0.24), ("50 %rh", "1 %rh + 1 %", 1.5), ("0", "0.1 %", 0.001)],
    ],
)
def test_sizes_are_read_as_data_sheets_mean_them(value, size, u):
    assert float(budget("x", x=uncertain(value, size)).u) == approx(u, rel=1e-14)


def test_gauge_and_absolute_pressure_do_not_mix():
    gauge, absolute = uncertain("2 barg", "1 mbar"), uncertain("3 bara", "1 mbar")
    with pytest.raises(InputError, match="gauge pressure"):
        budget("a - b", a=absolute, b=gauge)
    with pytest.raises(InputError, match="not absolute"):
        budget("a", a=gauge, unit="bara")
    difference = budget("a - b", a=gauge, b=uncertain("1990 mbarg", "1 mbar"))
    assert (str(difference.stated), float(difference.u)) == ("0.0100 bar", approx(math.sqrt(2) / 1000))
