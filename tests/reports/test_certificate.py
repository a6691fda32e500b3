"""What the PDF says. Expected figures are the guidelines', or the readings as they were typed."""

import re
import subprocess
import sys
from io import BytesIO

import pytest
from lab import EXAMPLES, LABORATORY, estimate, vacuum_gauge, vacuum_run
from pypdf import PdfReader
from reports import specimens
from reports.specimens import HOSTILE, issued, pages, text_of

from calledger.domain.errors import InputError
from calledger.reports.certificate import documents
from calledger.reports.sheets.assembly import sheets_of
from calledger.reports.sheets.blocks import Diagram
from calledger.reports.sheets.changes import cells_of
from calledger.reports.wording import phrases

CASES = sorted(path.parent.name for path in EXAMPLES.glob("*/calibration.toml"))


def blocks(ledger, number):
    return [block for part in sheets_of(ledger.certificate(number)).parts.values() for block in part]


def diagram(ledger, number):
    return next(block for block in blocks(ledger, number) if isinstance(block, Diagram))


@pytest.mark.parametrize("case", CASES)
def test_every_page_is_numbered_and_every_result_printed_in_both_languages(ledger, exported, case):
    number = issued(ledger, EXAMPLES / case)
    for language, mark, page_of, end in (
        ("en", ".", "Page {} of {}", "End of the certificate"),
        ("de", ",", "Seite {} von {}", "Ende des Kalibrierscheins"),
    ):
        found = pages(exported(number, language=language))
        for count, page in enumerate(found, 1):
            assert number in page
            assert page_of.format(count, len(found)) in page
        assert [end in page for page in found] == [False] * (len(found) - 1) + [True]
        for point in ledger.certificate(number).result.points:
            for outcome in (point, *point.variants):
                value, size = (
                    d.replace(".", mark).replace("-", "−")
                    for d in (outcome.reported.value, outcome.reported.U)
                )
                assert re.search(
                    rf"(?<![−\d]){re.escape(value)} (\S+ )?{re.escape(size)}(?!\d)", " ".join(found)
                )


def test_the_guidelines_vacuum_example_with_its_budget(ledger, exported):
    text = text_of(exported(issued(ledger, EXAMPLES / "vacuum-diaphragm", with_budget=True)))
    for wanted in ("0.065 0.011", "DKD-R 6-2 part 2, edition 09/2018", "k = 2", "about 95 %", "2√3"):
        assert wanted in text
    assert "Authorised by" in text and "technician" in text
    assert "Long-term instability" in text
    for unwanted in ("ccredit", "nterval", "Translation", "adjustment", "Conformity"):
        assert unwanted not in text


def test_a_pressure_gauge_shows_directions_floor_and_translated_choices(ledger, exported):
    text = text_of(exported(issued(ledger, EXAMPLES / "pressure-bourdon", language="de")))
    for wanted in (
        "Aufwärts",
        "Abwärts",
        "Druckart Überdruck",
        "Kalibrierablauf C",
        "0,13 0,18",
        "Umkehrspanne",
    ):
        assert wanted in text
    assert "den das Verfahren zulässt" in text
    assert "Übersetzung" not in text


def test_a_factor_from_student_is_given_with_its_probability(ledger, exported):
    text = text_of(exported(issued(ledger, EXAMPLES / "weight")))
    assert "The coverage probability is 95.45 %" in text
    assert "about 95" not in text


def test_a_label_without_a_german_twin_stays_english(ledger, exported):
    text = text_of(exported(issued(ledger, specimens.corrections(), language="de")))
    assert "Correction" in text and "Messabweichung" not in text


def test_the_pdf_is_archival_holds_the_dcc_and_is_reproducible(ledger, exported):
    number = issued(ledger, specimens.plain())
    reader = PdfReader(BytesIO(exported(number)))
    assert reader.attachments[f"{number}.xml"] == [exported(number, "xml")]
    assert b"<pdfaid:part>3</pdfaid:part>" in reader.root_object["/Metadata"].get_data()
    assert documents(ledger.certificate(number)) == {end: exported(number, end) for end in ("pdf", "xml")}


def test_a_translation_says_so_on_every_page_and_leaves_texts_alone(ledger, exported):
    number = issued(ledger, specimens.plain(order="A-1.5", remarks="Firmware 2.10"))
    found = pages(exported(number, language="de"))
    assert all("Übersetzung" in page for page in found)
    for wanted in ("A-1.5", "Firmware 2.10", "10,000 10,052", "04.03.2024"):
        assert wanted in " ".join(found)


def test_an_adjustment_with_zero_reading_and_correction(ledger, exported):
    number = issued(ledger, specimens.adjusted())
    text = text_of(exported(number))
    for wanted in (
        "Before adjustment",
        "After adjustment",
        "10.000 0.0020 10.052",
        "0.004 mbar; u = 0.001 mbar",
    ):
        assert wanted in text
    assert "fail (before adjustment)" in text
    assert "w = 1 · U" in text and "unrounded" in text
    assert [mark.open for mark in diagram(ledger, number).marks] == [True] * 3 + [False] * 3


def test_scope_accreditation_and_agreed_interval(ledger, exported):
    number = issued(ledger, specimens.scoped())
    text, cells = text_of(exported(number)), cells_of(blocks(ledger, number))
    for wanted in ("SYNTHETIC-K-1", "not covered by its accreditation", "(CMC)", "24 months", "Hall 3"):
        assert wanted in text
    assert [cells["results//as-found", row, "no"].mark for row in "123"] == ["", "", "†"]
    assert (cells["results//as-found", "1", "U"].text, cells["results//as-found", "1", "U"].mark) == (
        "0.050",
        "b",
    )


def test_a_deviation_is_stated_and_limits_the_claim_of_traceability(ledger, exported):
    records = specimens.plain()
    records["run"]["date"] = "2025-03-04"
    number = issued(ledger, records, deviation="checked against a second gauge")
    english, german = (text_of(exported(number, language=language)) for language in ("en", "de"))
    assert "the calibration of REF ran out on 2025-01-10" in english
    assert "lief am 10.01.2025 ab" in german
    assert "checked against a second gauge" in english
    assert "The results are traceable" not in english


def test_the_chain_names_every_standard_and_no_other_customer(ledger, exported):
    first = issued(ledger, specimens.plain())
    records = {
        "customer": {"id": "SECOND", "name": "Second Buyer"},
        "instrument": vacuum_gauge("LAST"),
        "estimate": estimate("DUT", "2024-03-04"),
        "run": vacuum_run("R2", "LAST", "DUT", "2024-04-04", [("20", "20.1")], customer="SECOND"),
    }
    number = issued(ledger, records)
    for text in (text_of(exported(number)), exported(number, "xml").decode()):
        assert first in text and "PTB-1" in text
        assert "Synthetic Customer" not in text and "CUSTOMER" not in text


def test_a_replacement_marks_what_changed_and_nothing_else(ledger, exported):
    old = issued(ledger, specimens.plain())
    ledger.amend(ledger.find_reading("R", 2, "item"), {"value": "50.112 mbar"}, reason="swapped digits")
    ledger.record({"customer": {"id": "CUSTOMER", "name": "Renamed Customer"}}, amend="new name")
    new = ledger.replace(old, reason="two digits were swapped").certificate
    changed = {place for place, cell in cells_of(blocks(ledger, new)).items() if cell.changed}
    figures = ("figure/indication", "result", "figure/relative_error")
    assert changed == {
        ("customer", "", ""),
        ("readings/as-found", "2", "item/False"),
        *(("results//as-found", "2", name) for name in figures),
    }
    text = text_of(exported(new))
    assert f"replaces certificate {old}" in text and "two digits were swapped" in text
    assert "Synthetic Customer" not in text


def test_a_replacement_names_the_point_that_it_drops(ledger, exported):
    old = issued(ledger, specimens.plain())
    for column in ("standard", "item"):
        ledger.void(ledger.find_reading("R", 3, column), reason="a leak")
    assert "No longer stated: Results, no. 3" in text_of(
        exported(ledger.replace(old, reason="a leak").certificate)
    )


def test_the_axis_is_logarithmic_only_where_points_span_decades(ledger):
    decades = diagram(ledger, issued(ledger, EXAMPLES / "vacuum-decades"))
    assert [tick.exponent for tick in decades.x_ticks][1:5] == ["−2", "−1", "0", "1"]
    bourdon = diagram(ledger, issued(ledger, EXAMPLES / "pressure-bourdon"))
    assert [tick.text for tick in bourdon.x_ticks] == [str(n) for n in range(0, 70, 10)]
    assert bourdon.caption.startswith("Mean of both directions.")
    # Class 1.0 of 60 bar is 0.6 bar; the second point is 0.13 bar with U = 0.18 bar.
    per_bar = (bourdon.limits[1][0][1] - bourdon.zero) / 0.6
    mark = bourdon.marks[1]
    assert (mark.y - bourdon.zero) / per_bar == pytest.approx(0.13, abs=0.005)
    assert (mark.high - mark.low) / per_bar == pytest.approx(0.36, abs=0.001)


def test_two_hundred_points_are_all_there_under_repeated_headers(ledger, exported):
    records = specimens.long_run()
    found = pages(exported(issued(ledger, records)))
    for row in records["run"]["readings"]:
        assert f"{row['standard'][:-5]} {row['item'][:-5]}" in " ".join(found)
    assert sum("Calibration pressure" in page and "TUR" in page for page in found) >= 4


def test_names_stay_text(ledger, exported):
    number = issued(ledger, specimens.hostile(), language="de")
    assert text_of(exported(number)).count(HOSTILE) >= 6


def test_very_long_names_lose_no_letter(ledger, exported):
    text = text_of(exported(issued(ledger, specimens.hostile("Ж" * 900))))
    # Laboratory and customer with their addresses, item, serial, maker, order, place, remarks, gas, and four
    # times in the table of standards.
    assert text.count("Ж") == 15 * 900


def test_a_table_with_long_texts_runs_on_to_the_next_page(ledger, exported):
    records = specimens.plain()
    records["standard"]["name"] = "\n".join(f"line{n}" for n in range(150))
    found = pages(exported(issued(ledger, records)))
    assert [n for n, page in enumerate(found) if "line0 " in page] < [
        n for n, page in enumerate(found) if "line149" in page
    ]


@pytest.mark.parametrize(("sign", "code"), [("漢", "U+6F22"), ("😀", "U+1F600"), ("\ue000", "U+E000")])
def test_a_character_that_the_fonts_lack_stops_the_issue(ledger, sign, code):
    ledger.record(specimens.plain(remarks=f"Label {sign} on the back"))
    with pytest.raises(InputError, match=rf"{re.escape(code)}.*Label {sign} on the back"):
        ledger.issue("R")
    assert ledger.records("certificates") == []


def test_the_logo_is_on_the_first_page(ledger, exported, tmp_path):
    (logo := tmp_path / "logo.png").write_bytes(specimens.picture())
    records = specimens.plain() | {"laboratory": LABORATORY | {"logo": str(logo)}}
    images = PdfReader(BytesIO(exported(issued(ledger, records)))).pages[0].images
    assert [image.image.size for image in images] == [(360, 160)]


def test_both_languages_have_the_same_blanks():
    for english, german in phrases().values():
        assert sorted(re.findall(r"{\w+}", english)) == sorted(re.findall(r"{\w+}", german))


def test_issuing_needs_no_matplotlib():
    code = "import sys, calledger.reports.certificate; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
