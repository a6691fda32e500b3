"""Synthetic workbooks, written by openpyxl, xlwt and odfpy, and by editing their XML."""

import io
import struct
import tracemalloc
import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from odf import opendocument, table, text
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from calledger.domain import limits
from calledger.domain.errors import InputError
from calledger.intake.tables import TableOptions, read_table

HEADER = ["standard [mbar]", "item"]


def xlsx(*sheets, epoch=None):
    """Each sheet is a list of rows. A cell is a value, or a value and its format."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"S{number}")
        for r, c, value, code in cells(rows):
            sheet.cell(r + 1, c + 1, value).number_format = code
    return saved(book)


def xls(*sheets):
    book = xlwt.Workbook()
    for number, rows in enumerate(sheets, 1):
        sheet = book.add_sheet(f"S{number}")
        for r, c, value, code in cells(rows):
            if value == "#DIV/0!":
                sheet.row(r).set_cell_error(c, 0x07)
            else:
                value = xlwt.Formula(value[1:]) if str(value).startswith("=") else value
                sheet.write(r, c, value, xlwt.easyxf(num_format_str=code))
    return saved(book)


def ods(*sheets):
    """A cell is a text, or its shown text and its attributes."""
    book = opendocument.OpenDocumentSpreadsheet()
    for number, rows in enumerate(sheets, 1):
        book.spreadsheet.addElement(sheet := table.Table(name=f"S{number}"))
        for row in rows:
            sheet.addElement(line := table.TableRow())
            for cell in row:
                shown, attributes = cell if isinstance(cell, tuple) else (cell, {"valuetype": "string"})
                line.addElement(element := table.TableCell(**attributes))
                if shown is not None:
                    element.addElement(text.P(text=shown))
    return saved(book)


def cells(rows):
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            if cell is not None:
                yield r, c, *(cell if isinstance(cell, tuple) else (cell, "General"))


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def parts(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def packed(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


def edited(content, old, new):
    members = parts(content)
    assert any(old in data for data in members.values())
    return packed({name: data.replace(old, new) for name, data in members.items()})


def read(content, **options):
    return read_table(
        content, "w", {"standard": [], "item": []}, ["standard", "item"], TableOptions(**options)
    )


def row_with(write, cell, standard="1"):
    (row,) = read(write([["Title"], [], HEADER, [standard, cell]])).rows
    return row


def number(shown, value, kind="float", **more):
    return shown, {"valuetype": kind, "value": value, **more}


@pytest.mark.parametrize("write", [xlsx, xls])
@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        (5.14, "5.14"),
        (1200, "1200"),
        ((5.14, "@"), "5.14"),
        ((5.14, "0.000"), "5.140"),
        ((5.14159, "0.00"), "5.14159"),
        ((0, "#,##0.00;[Red]-#,##0.00"), "0.00"),
        ((0.0012, "0.00E+00"), "1.20e-3"),
        ((0.001, "0.00%"), "0.10 %"),
        ((0.07, "0%"), "7 %"),
        ((0.1, '0.0"%"'), "0.1 %"),
        ((5.14, '0.000" mbar"'), "5.140 mbar"),
        ((2, "0.0\\ \\m\\s"), "2.0 ms"),
        (0.1 + 0.2, "0.3"),
        (5.14 - 5.078, "0.062"),
        (10000000.0000012, "10000000.0000012"),
        (1 / 3, "0.333333333333333"),
        ("5,14 Pa", "5.14 Pa"),
    ],
)
def test_excel_numbers(write, cell, expected):
    row = row_with(write, cell, 5.078)
    assert (row.number, str(row.quantity("standard")), str(row.quantity("item"))) == (
        4,
        "5.078 mbar",
        expected,
    )


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        (number("5,140", "5.14"), "5.140"),
        (number("5.14", "5.14159"), "5.14159"),
        (number("1,000", "1000"), "1000"),
        (number("1.000,50", "1000.5"), "1000.50"),
        (number("-1,20E-03", "-0.0012"), "-1.20e-3"),
        (number("0,10 %", "0.001", "percentage"), "0.10 %"),
        (number("5,140 mbar", "5.14"), "5.140 mbar"),
        (number("###", "5.14"), "5.14"),
        (number("0.062", "0.0619999999999994", formula="of:=5.14-[.A4]"), "0.062"),
    ],
)
def test_ods_numbers(cell, expected):
    row = row_with(ods, cell, number("5.078", "5.078"))
    assert (row.number, str(row.quantity("item"))) == (4, expected)


@pytest.mark.parametrize("write", [xlsx, xls])
def test_excel_dates_times_and_numbers_as_text(write):
    assert row_with(write, (date(2024, 3, 4), "dd.mm.yyyy")).moment("item") == date(2024, 3, 4)
    moment = datetime(2024, 3, 4, 14, 30, 1)
    assert row_with(write, (moment, "m/d/yy h:mm")).moment("item") == moment
    assert row_with(write, (time(9, 5), "h:mm")).time_of_day("item") == time(9, 5)
    assert [row_with(write, cell).text("item") for cell in (1.0, (123, "00000"))] == ["1", "00123"]
    with pytest.raises(InputError, match="holds the date or time 2024-10-05, not a number"):
        row_with(write, (date(2024, 10, 5), "dd. mmm")).quantity("item")
    with pytest.raises(InputError, match="Format the cell as a date"):
        row_with(write, 45355).moment("item")


def test_dates_counted_from_1904():
    content = xlsx([HEADER, [1, (date(2024, 3, 4), "yyyy-mm-dd")]], epoch=CALENDAR_MAC_1904)
    assert read(content).rows[0].moment("item") == date(2024, 3, 4)


def test_ods_dates_and_times():
    day = ("03/04/24", {"valuetype": "date", "datevalue": "2024-03-04"})
    clock = ("09:05", {"valuetype": "time", "timevalue": "PT09H05M00S"})
    row = row_with(ods, day, clock)
    assert (row.moment("item"), row.time_of_day("standard")) == (date(2024, 3, 4), time(9, 5))


def test_an_ods_comment_is_not_part_of_its_cell():
    comment = b"<office:annotation><text:p>7</text:p></office:annotation><text:p>5<text:s/>Pa"
    content = edited(ods([HEADER, ["1", "HERE"]]), b"<text:p>HERE", comment)
    assert str(read(content).rows[0].quantity("item")) == "5 Pa"


@pytest.mark.parametrize(
    ("write", "cell", "message"),
    [
        (xlsx, "#DIV/0!", "the error #DIV/0!"),
        (xls, "#DIV/0!", "the error #DIV/0!"),
        (ods, number("#DIV/0!", "0", formula="of:=1/0"), "the error #DIV/0!"),
        (ods, number("Err:502", "0", formula="of:=SQRT(-1)"), "the error Err:502"),
        (xlsx, "=1+1", "formula with no"),
        (xls, "=1+1", "formula with no"),
        (ods, (None, {"formula": "of:=1+1"}), "formula with no"),
        (ods, number(None, "0", formula="of:=1+1"), "formula with no"),
    ],
)
def test_a_row_of_broken_cells_is_neither_zero_nor_skipped(write, cell, message):
    row = row_with(write, cell, cell)
    for ask in (row.has, row.text, row.quantity, row.moment, row.time_of_day):
        with pytest.raises(InputError, match=f'w, row 4, column "item": .*{message}'):
            ask("item")


def test_a_stored_zero_counts_only_in_a_workbook_that_was_calculated():
    content = edited(xlsx([HEADER, [1, "=1-1"]]), b"</f><v></v>", b"</f><v>0</v>")
    with pytest.raises(InputError, match="formula with no"):
        read(content).rows[0].quantity("item")
    assert str(read(edited(content, b'fullCalcOnLoad="1"', b"")).rows[0].quantity("item")) == "0"


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_choosing_the_sheet(write):
    notes, first, second = [["item"], ["x"]], [HEADER, ["1", "2"]], [HEADER, ["3", "4"]]
    (row,) = read(write(notes, first, notes)).rows
    assert (row.place(), row.text("item")) == ('w, sheet "S2", row 2', "2")
    with pytest.raises(InputError, match=r'"S1", "S3"\. Choose one with --sheet'):
        read(write(first, notes, second))
    assert read(write(first, notes, second), sheet="s3").rows[0].text("item") == "4"
    with pytest.raises(InputError, match='no sheet "Z"'):
        read(write(first), sheet="Z")


def peak_of_refusal(content, message):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read(content)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_huge_extents_take_no_memory():
    corner = edited(xlsx([HEADER, [1, 2]]), b'<row r="2">', b'<row r="1048576">')
    corner = edited(edited(corner, b'r="A2"', b'r="A1048576"'), b'r="B2"', b'r="XFD1048576"')
    wide = ods([HEADER, [number("1", "1", numbercolumnsrepeated=10**9)]])
    row = b"</table:table-row><table:table-row"
    long = edited(ods([HEADER, ["1", "2"]]), row, row + b' table:number-rows-repeated="999999999"')
    assert peak_of_refusal(corner, "beyond column 256") < 2**23
    assert peak_of_refusal(wide, "beyond column 256") < 2**23
    assert peak_of_refusal(long, "more than 100000 rows") < 2**25


def test_the_empty_rest_of_an_ods_sheet_is_no_obstacle():
    rest = b'<table:table-row table:number-rows-repeated="1048574"><table:table-cell '
    rest += b'table:number-columns-repeated="16384"/></table:table-row></table:table>'
    assert len(read(edited(ods([HEADER, ["1", "2"]]), b"</table:table>", rest)).rows) == 1


def test_the_unpacked_size_is_limited():
    with (
        zipfile.ZipFile(
            file := io.BytesIO(xlsx([HEADER])), "a", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive,
        archive.open("large", "w") as part,
    ):
        for _ in range(limits.UNPACKED_BYTES // 2**20):
            part.write(bytes(2**20))
    assert peak_of_refusal(file.getvalue(), "too large when unpacked") < 2**23


def test_damaged_and_foreign_files():
    whole = xlsx([HEADER, [1, 2]])
    doctype = edited(whole, b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "1">]><worksheet')
    for content in (whole[:-30], xls([HEADER])[:1500], doctype):
        with pytest.raises(InputError, match="cannot be read as a workbook"):
            read(content)
    with pytest.raises(InputError, match="not an xlsx, xls or ods workbook"):
        read(packed({"word/document.xml": b""}))


def test_a_circular_chain_of_short_sectors_ends():
    def entry(name, kind, child, start, size):
        named = struct.pack("<64sH", name.encode("utf-16-le"), 2 * len(name) + 2)
        return named + struct.pack("<BBiii36xii4x", kind, 1, -1, -1, child, start, size)

    head = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16xHH2sHH10x", 62, 3, b"\xfe\xff", 9, 6)
    head += struct.pack("<9i", 1, 1, 0, 4096, 2, 1, -2, 0, 0).ljust(468, b"\xff")
    sectors = struct.pack("<4i", -3, -2, -2, -2).ljust(512, b"\xff")
    directory = (entry("Root Entry", 5, 1, 3, 512) + entry("Workbook", 2, -1, 0, 128)).ljust(512, b"\0")
    short_sectors = struct.pack("<2i", 1, 0).ljust(512, b"\xff")
    with pytest.raises(InputError, match="cannot be read as a workbook") as refusal:
        read(head + sectors + directory + short_sectors + bytes(512))
    assert isinstance(refusal.value.__cause__, KeyError)


ROWS = [HEADER, [(5.078, "0.000"), "=1+1"], [(0.5, "0%"), (date(2024, 3, 4), "d.m.yy")], [1e300, True]]
SAMPLES = [
    parts(xlsx(ROWS)),
    parts(ods([HEADER, [number("5,140", "5.14"), ("", {"valuetype": "date", "datevalue": "2024-03-04"})]])),
    {"": xls(ROWS)},
]


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(st.sampled_from(range(3)), st.randoms(use_true_random=False))
def test_fuzzed_workbooks_raise_only_input_errors(sample, random):
    members = dict(SAMPLES[sample])
    name = random.choice(
        [n for n in members if not n.startswith(("doc", "META", "meta", "xl/theme", "mime"))]
    )
    data = bytearray(members[name])
    digits = [at for at, byte in enumerate(data) if chr(byte).isdigit()] or [0]
    for _ in range(random.randint(1, 4)):
        if name:
            at = random.choice(digits)
            data[at : at + 1] = random.choice(
                [b"", b"9" * 12, b"-1", b"1e308", b"nan", b"5e-324", b"0", b"<"]
            )
        else:
            data[random.randrange(len(data))] = random.randrange(256)
    try:
        rows = read(packed(members | {name: bytes(data)}) if name else bytes(data)).rows
    except InputError as error:
        assert str(error).startswith("w")
        return
    for row in rows[:10]:
        for ask in (row.has, row.text, row.quantity, row.moment, row.time_of_day):
            for column in ("standard", "item"):
                try:
                    ask(column)
                except InputError as error:
                    assert str(error).startswith(row.place(column))
