"""Synthetic certificates in the forms that the DCC schemas allow, and PTB's good-practice files."""

import re
from datetime import date
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lab import PUBLIC

from calledger.domain.dsi import from_dsi, to_dsi
from calledger.domain.errors import InputError
from calledger.domain.units import UNITS, parse_unit
from calledger.intake.dcc import read_dcc

BAR, VOLT = r"\bar", r"\volt"


def xml(path, *content, **attributes):
    """Nested elements, such as `si:real/si:value`. The attributes go on the first."""
    first, _, rest = path.partition("/")
    name = first if ":" in first else f"dcc:{first}"
    inner = xml(rest, *content) if rest else "".join(content)
    return f"<{name}{''.join(f' {key}={value!r}' for key, value in attributes.items())}>{inner}</{name}>"


def listed(values, unit=BAR, *more):
    return xml("si:realListXMLList", xml("si:valueXMLList", values), xml("si:unitXMLList", unit), *more)


def real(value, unit=BAR, *more):
    return xml("si:real", xml("si:value", value), xml("si:unit", unit) if unit else "", *more)


def expanded(size, name="expandedUnc", value="uncertainty", suffix=""):
    return xml(f"si:{name}{suffix}", xml(f"si:{value}{suffix}", size), xml(f"si:coverageFactor{suffix}", "2"))


def quantity(ref_type, *content):
    return xml("quantity", *content, refType=ref_type)


def condition(status, *data):
    return xml("influenceConditions/influenceCondition", xml("status", status), xml("data", *data))


def measurement(*tables, conditions="", **attributes):
    results = xml("results/result", xml("name/content", "Table"), xml("data", *tables))
    return xml("measurementResult", conditions, results, **attributes)


def certificate(*measurements, statements="", version="3.3.0"):
    item = xml("name/content", "Prüfmanometer") + xml("identifications/identification/value", "SN 7")
    about = xml(
        "administrativeData",
        xml("coreData", xml("uniqueIdentifier", "C-1"), xml("endPerformanceDate", "2024-03-04+01:00")),
        xml("items", xml("item", item, id="a"), xml("item", id="b")),
        xml("calibrationLaboratory/contact/name/content", "Laboratory"),
        xml("statements", statements),
    )
    names = {"xmlns:dcc": "https://ptb.de/dcc", "xmlns:si": "https://ptb.de/si", "schemaVersion": version}
    return xml("digitalCalibrationCertificate", about, xml("measurementResults", *measurements), **names)


U_LIST = expanded("0.010 0.020", suffix="XMLList")
REFERENCE = quantity("basic_referenceValue", listed("1.000 2.000"))
INDICATION = quantity("basic_measuredValue", listed("1.050 1.980"))
ERROR = quantity("basic_measurementError", listed("0.050 -0.020", BAR, U_LIST))
TABLE = xml("list", REFERENCE, INDICATION, ERROR)
POINTS = [("1.000 bar", "0.050 bar", "0.010 bar", "2"), ("2.000 bar", "-0.020 bar", "0.020 bar", "2")]


def read(*measurements, **more):
    return read_dcc(certificate(*measurements, **more).encode(), "c.xml")


def of_table(*quantities):
    return read(measurement(xml("list", *quantities)))


def figures(dcc):
    return [(str(p.nominal), str(p.value), p.U and str(p.U), p.k) for p in dcc.points]


def test_a_plain_certificate():
    statements = xml("statement/traceable", "true")
    statements += xml("statement/date", "2025-03-04", refType="basic_recalibration")
    statements += xml("statement/reference", "D-K-00000", refType="basic_accreditation")
    dcc = read(measurement(TABLE), statements=statements)
    assert (dcc.number, dcc.issuer, dcc.date) == ("C-1", "Laboratory", date(2024, 3, 4))
    assert (dcc.identifications, dcc.item_name, dcc.states) == (("SN 7",), "Prüfmanometer", "error")
    assert (dcc.valid_until, dcc.traceable, dcc.accreditation) == (date(2025, 3, 4), True, "D-K-00000")
    assert (figures(dcc), dcc.not_understood) == (POINTS, ())
    assert [(str(p.indication), p.state) for p in dcc.points] == [
        ("1.050 bar", "as-found"),
        ("1.980 bar", "as-found"),
    ]


NEW_U = xml(
    "si:measurementUncertaintyUnivariateXMLList",
    expanded("0.010 0.020", "expandedMU", "valueExpandedMU", "XMLList"),
)
ROWS = [("1.000", "0.050", "0.010"), ("2.000", "-0.020", "0.020")]


@pytest.mark.parametrize(
    "table",
    [
        xml("list", REFERENCE, quantity("measurementError", listed("0.050 -0.020", BAR, NEW_U))),
        REFERENCE + ERROR,
        xml("list", REFERENCE, quantity("x_other basic_measuredValue", listed("1.050 1.980", BAR, U_LIST))),
        xml(
            "list",
            quantity(
                "referenceValue", xml("si:hybrid", listed("1e5 2e5", r"\pascal"), listed("1.000 2.000"))
            ),
            ERROR,
        ),
        xml(
            "list",
            REFERENCE,
            quantity(
                "measurementError",
                xml("si:list", xml("si:listUnit", BAR), *(real(e, "", expanded(u)) for _, e, u in ROWS)),
            ),
        ),
        "".join(
            xml(
                "list",
                quantity("referenceValue", real(n)),
                quantity("measurementError", real(e, BAR, expanded(u))),
            )
            for n, e, u in ROWS
        ),
    ],
    ids=["new uncertainty", "no list", "no error", "hybrid", "si:list", "a list for each row"],
)
def test_every_form_gives_the_same_points(table):
    dcc = read(measurement(table))
    assert (figures(dcc), dcc.states, dcc.not_understood) == (POINTS, "error", ())


def test_a_standard_uncertainty_has_k_1():
    standard = xml("si:measurementUncertaintyUnivariate/si:standardMU/si:valueStandardMU", "0.005")
    dcc = of_table(
        quantity("referenceValue", real("1")), quantity("measurementError", real("0", BAR, standard))
    )
    assert figures(dcc) == [("1 bar", "0 bar", "0.005 bar", "1")]


def test_an_error_in_degrees_celsius_is_a_difference():
    celsius = r"\degreecelsius"
    error = xml("si:hybrid", real("0.1", r"\kelvin"), real("0.1", celsius, expanded("0.05")))
    dcc = of_table(quantity("referenceValue", real("20.0", celsius)), quantity("measurementError", error))
    assert figures(dcc) == [("20.0 °C", "0.1 K", "0.05 K", "2")]


def test_corrections_relative_errors_and_humidity():
    assert (
        of_table(REFERENCE, INDICATION, quantity("correction", listed("-0.050 0.020"))).states == "correction"
    )
    relative = quantity("measurementError", listed("0.050 -0.010", r"\one", U_LIST))
    assert figures(of_table(REFERENCE, INDICATION, relative))[1] == ("2.000 bar", "-1.0 %", "2.0 %", "2")
    humid = quantity("referenceValue", real("0.500", r"\one")) + quantity(
        "measurementError", real("1.2", r"\percent")
    )
    dcc = read(measurement(xml("list", humid, refType="gp_relativeGasHumidityAboveWater")))
    assert figures(dcc) == [("50.0 %rh", "1.2 %rh", None, None)]


def test_function_frequency_and_range():
    def group(function, *more):
        columns = TABLE.replace(BAR, VOLT).removeprefix("<dcc:list>").removesuffix("</dcc:list>")
        return xml(
            "list", quantity("calledger_function", xml("noQuantity/content", function)), *more, columns
        )

    settings = (
        quantity("calledger_frequency", listed("50 1000", r"\hertz")),
        quantity("calledger_range", real("10", VOLT)),
    )
    dcc = read(measurement(group("DC voltage"), group("AC voltage", *settings)))
    assert dcc.not_understood == ()
    assert [(p.function, str(p.frequency), str(p.range)) for p in dcc.points[1:]] == [
        ("DC voltage", "None", "None"),
        ("AC voltage", "50 Hz", "10 V"),
        ("AC voltage", "1000 Hz", "10 V"),
    ]


AFTER = xml("list", REFERENCE, quantity("measurementError", listed("0.001 0.002", BAR, U_LIST)))
BEFORE = measurement(TABLE, conditions=condition("beforeAdjustment"))


@pytest.mark.parametrize(
    "measurements",
    [
        measurement(AFTER, conditions=condition("beforeAdjustment", TABLE)),
        measurement(AFTER, conditions=condition("afterAdjustment")) + BEFORE,
        BEFORE + measurement(AFTER),
        (BEFORE + measurement(AFTER, conditions=condition("afterRepair"))).replace("dcc:status", "dcc:state"),
    ],
    ids=["table in the condition", "both marked", "one marked", "schema 2.4"],
)
def test_before_and_after_adjustment(measurements):
    found = {p.value.digits: p.state for p in read(measurements).points}
    assert found == {"0.050": "as-found", "-0.020": "as-found", "0.001": "as-left", "0.002": "as-left"}


def test_what_is_left_out_is_said():
    error = quantity("measurementError", listed("0.070 NaN"))
    table = xml("list", REFERENCE, INDICATION, error, quantity("x_hysteresis", listed("0 0")))
    dcc = read(measurement(table, xml("list", quantity("x_mass", real("1"))), xml("formula")))
    assert figures(dcc) == [("1.000 bar", "0.070 bar", None, None)]
    causes = [
        "x_hysteresis",
        "point 2 has no value",
        "is not indication minus",
        "no uncertainty",
        "left out",
        "formula",
    ]
    assert all(cause in note for cause, note in zip(causes, dcc.not_understood, strict=True))


INVALID = xml("measurementMetaData/metaData/validXMLList", "true false")


@pytest.mark.parametrize(
    ("measurements", "message"),
    [
        (measurement(TABLE.replace("basic_referenceValue", "basic_nominalValue")), "marked as the reference"),
        (measurement(REFERENCE), "marked as the measurement error"),
        (measurement(REFERENCE + ERROR.replace(BAR, VOLT)), "is a pressure, but the error"),
        (measurement(REFERENCE + ERROR.replace(BAR, r"\percent")), "nothing shows of what"),
        (measurement(REFERENCE + INDICATION + ERROR.replace(BAR, r"\percent")), "relative to the reference"),
        (measurement(REFERENCE + ERROR + ERROR), "several of its quantities"),
        (measurement(TABLE.replace("0.050 -0.020", "-0.050 0.020")), "opposite sign"),
        (measurement(TABLE.replace("1.000 2.000", "1 2 3")), "3 reference values, but 2"),
        (measurement(TABLE.replace("0.010 0.020", "1 2 3")), "2 values, but 3 uncertainties"),
        (measurement(TABLE.replace("0.010", "-0.010")), "not possible"),
        (measurement(TABLE.replace("1.050", "1,050")), "decimal mark"),
        (measurement(TABLE.replace(BAR, r"\furlong")), "not a D-SI unit"),
        (measurement(xml("list", REFERENCE, ERROR, INVALID)), "not valid"),
        (
            measurement(quantity("referenceValue", xml("si:hybrid", real("101", r"\pascal"), real("1.00")))),
            "same value",
        ),
        (measurement(TABLE, AFTER), "nothing that calledger reads tells them apart"),
        (measurement(TABLE, refId="a") + measurement(TABLE.replace(BAR, VOLT), refId="b"), "different items"),
        (measurement(AFTER, conditions=condition("beforeAdjustment", xml("list"))), "before or after"),
    ],
    ids=range(17),
)
def test_nothing_is_guessed(measurements, message):
    with pytest.raises(InputError, match=f"(?s)^c.xml: .*{message}"):
        read(measurements)


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "ISO-8859-1", "windows-1252"])
def test_the_declared_encoding_is_used_and_a_doctype_refused(encoding):
    declaration, body = f'<?xml version="1.0" encoding="{encoding}"?>', certificate(measurement(TABLE))
    assert read_dcc((declaration + body).encode(encoding), "c.xml").item_name == "Prüfmanometer"
    with_entity = declaration + '<!DOCTYPE d [<!ENTITY n "C-2">]>' + body.replace("C-1", "&n;")
    with pytest.raises(InputError, match="has a DOCTYPE"):
        read_dcc(with_entity.encode(encoding), "c.xml")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "not well-formed"),
        (certificate(measurement(TABLE))[:-9], "not well-formed"),
        ("<invoice/>", "not a digital calibration certificate"),
        (certificate(measurement(TABLE), version="4.0.0"), "schema version"),
        (certificate(measurement(TABLE)).replace("03-04", "02-30"), "not a date"),
        (certificate(measurement(TABLE)).replace("C-1", ""), "lacks its uniqueIdentifier"),
        (certificate(measurement(xml("list/" * 80 + "list"))), "nested"),
        ("<a/>" * 1_000_001, "more than 1000000 tags"),
        (certificate(measurement(quantity("correction", listed("1 " * 90_000)) * 5)), "400000 values"),
    ],
    ids=range(9),
)
def test_unusable_files(content, message):
    with pytest.raises(InputError, match=message):
        read_dcc(content.encode(), "c.xml")


WHOLE = certificate(measurement(AFTER, conditions=condition("beforeAdjustment", TABLE)))
SPANS = [
    m.span(1)
    for pattern in (r">([^<]+)<", r"'(basic\w+)'", r"(?=(<([\w:]+)[ >].*?</\2>))")
    for m in re.finditer(pattern, WHOLE)
]
PIECES = [
    "",
    "NaN",
    "NaN NaN",
    "0 0",
    "1e99 1e-99",
    "1",
    r"\one",
    r"\bar \volt",
    r"\percent",
    "range",
    "function",
]
PIECES += [
    "frequency",
    "correction",
    "relativeError",
    "expandedUncertainty",
    REFERENCE,
    ERROR,
    TABLE,
    real("1"),
]


@settings(derandomize=True, max_examples=600, deadline=None, database=None)
@given(st.lists(st.tuples(st.sampled_from(SPANS), st.sampled_from(PIECES)), min_size=1, max_size=3))
def test_fuzzed_certificates_give_points_or_an_input_error(changes):
    content = WHOLE
    for (start, end), piece in sorted(changes, reverse=True):
        content = content[:start] + piece + content[end:]
    try:
        assert read_dcc(content.encode(), "c.xml").points
    except InputError as error:
        assert str(error).startswith("c.xml")


def public(name):
    path = PUBLIC / f"dcc/dcc_gp_temperature_{name}.xml"
    if not path.exists():
        pytest.skip("the public files are not here")
    return read_dcc(path.read_bytes(), path.name)


def test_ptb_typical():
    dcc = public("typical_v12")
    assert (dcc.date, dcc.valid_until, dcc.not_understood) == (date(1957, 8, 13), date(1959, 10, 22), ())
    assert figures(dcc)[4:] == [("320.004 °C", "-0.084 K", "0.061 K", "2")]
    assert {point.state for point in dcc.points} == {"as-found"}


def test_ptb_adjustment():
    dcc = public("typical_adjustment_v12")
    assert [point.state for point in dcc.points] == ["as-found"] * 5 + ["as-left"] * 5
    assert figures(dcc)[::5] == [
        ("33.095 °C", "0.105 K", "0.89 K", "2"),
        ("33.098 °C", "0.072 K", "0.061 K", "2"),
    ]


def test_ptb_resistance():
    dcc = public("resistance_v3.3.0")
    assert (dcc.states, len(dcc.points)) == ("signal", 9)
    assert figures(dcc)[0] == ("-0.001 °C", "100.0220 Ω", "0.0039 Ω", "2")
    assert ["Coefficients" in note for note in dcc.not_understood] == [True, True]


@pytest.mark.parametrize(
    ("text", "symbol"),
    [
        (r"\kilogram\metre\tothe{2}\ampere\tothe{-2}\second\tothe{-3}", "Ω"),
        (r"\kilogram\metre\tothe{-1}\second\tothe{-2}", "Pa"),
        (r"\kilo\gram", "kg"),
        (r"\degreeCelsius", "°C"),
        (r"\metre\per\second\tothe{2}", "m/s²"),
        (r"\percent\per\degreecelsius", "%/°C"),
        (r"\kelvin\tothe{-1}", "1/K"),
        ("|Torr", "Torr"),
    ],
)
def test_reading_dsi_units(text, symbol):
    assert from_dsi(text) == parse_unit(symbol)


def test_a_prefix_outside_the_unit_table_keeps_its_factor():
    assert (from_dsi(r"\deca\newton").factor, from_dsi(r"\centi\metre\tothe{3}").factor) == (
        10,
        Fraction(1, 10**6),
    )


@pytest.mark.parametrize(
    "text", ["", "mbar", r"\milli", r"\milli\kilogram", r"\metre\tothe{0.5}", r"\per\second", r"\volt x"]
)
def test_unknown_dsi_units(text):
    with pytest.raises(InputError, match="not a D-SI unit"):
        from_dsi(text)


@pytest.mark.parametrize(
    ("symbol", "text", "target"),
    [
        ("mbar", r"\milli\bar", "mbar"),
        ("kg", r"\kilogram", "kg"),
        ("", r"\one", ""),
        ("°C", r"\degreecelsius", "°C"),
        ("°F", r"\kelvin", "K"),
        ("Torr", r"\pascal", "Pa"),
        ("barg", r"\bar", "barg"),
        ("psig", r"\pascal", "Pag"),
        ("%rh", r"\percent", "%rh"),
        ("Nm", r"\newton\metre", "Nm"),
        ("mV/V", r"\milli\volt\volt\tothe{-1}", "mV/V"),
        ("(mV/V)/bar", r"\milli\volt\volt\tothe{-1}\bar\tothe{-1}", "(mV/V)/bar"),
        ("mV/(V·bar)", r"\milli\volt\volt\tothe{-1}\bar\tothe{-1}", "mV/(V·bar)"),
        ("kg/m³", r"\kilogram\metre\tothe{-3}", "kg/m³"),
        ("1/K", r"\kelvin\tothe{-1}", "1/K"),
        ("(mV/V)/psi", r"\pascal\tothe{-1}", "1/Pa"),
        ("mA/Torr", r"\ampere\pascal\tothe{-1}", "A/Pa"),
    ],
)
def test_writing_dsi_units(symbol, text, target):
    assert to_dsi(parse_unit(symbol)) == (text, parse_unit(target))


def test_every_unit_of_the_table_comes_back_with_its_factor():
    for unit in UNITS.values():
        text, target = to_dsi(unit)
        back = from_dsi(text)
        assert (back.factor, back.offset, target.dimension) == (target.factor, target.offset, unit.dimension)
