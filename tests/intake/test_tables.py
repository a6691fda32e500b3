"""Delimited text as people save it. The readings are those of the DKD-R 6-2 example, or synthetic."""

from datetime import UTC, date, datetime, time, timedelta, timezone

import pytest
from lab import PUBLIC

from calledger.domain import limits
from calledger.domain.errors import InputError
from calledger.domain.units import parse_unit
from calledger.intake.tables import TableOptions, parse_moment, read_table
from calledger.intake.text import decode_text, read_file

COLUMNS = {"standard": ["Normal"], "item": ["Prüfling"], "time": ["Datum/Uhrzeit", "Zeit"], "note": []}
CLEAN = "standard [mbar],item [mbar]\n5.078,5.140\n10.000,-0.030\n"
VALUES = [("5.078 mbar", "5.140 mbar"), ("10.000 mbar", "-0.030 mbar")]


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_table(content, "r.csv", COLUMNS, ["standard", "item"], TableOptions(**options), ["note"])


def values(content, **options):
    return [(str(r.quantity("standard")), str(r.quantity("item"))) for r in read(content, **options).rows]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", " ;\u00a0").replace(".", ","),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("-", "\u2212").rstrip(),
        CLEAN.replace("\n", "\n\n,\n").upper(),
        CLEAN.replace("[", "(").replace("]", ")"),
        CLEAN.replace("[", "/ ").replace("]", ""),
        CLEAN.replace(" [", "/").replace("]", ""),
        CLEAN.replace(" [", "_").replace("]", ""),
        CLEAN.replace("[", "in ").replace("]", ""),
        CLEAN.replace("5.140", '="5.140"') + "\x1a",
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Calibration of a gauge, 2024\nStandard,CDG-100\nStandard:,A,Item:,B\n\n" + CLEAN,
        "Normal;PRUEFLING\n[mbar];mbar\n5,078;5,140\n10,000;-0,030\n",
        "normal;Pru\u0308fling\n5,078 mbar;5,140mbar\n10,000\u202fmbar;-0,030 mbar\n",
        'item [mbar],standard [mbar]\n"5,140","5,078"\n"-0,030","10,000"\n',
    ],
)
def test_every_spelling_gives_the_clean_values(text):
    assert values(text) == VALUES


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(encoding):
    assert values("Normal [°C];Prüfling [µV]\n20,0;798\n".encode(encoding)) == [("20.0 °C", "798 µV")]


def test_a_named_encoding_is_used():
    assert values("Normal;Prüfling [µV]\n1;2\n".encode("cp850"), encoding="cp850") == [("1", "2 µV")]


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        ("ü\n".encode() + b"\xfc", None, "line 2: this is not UTF-8"),
        (b"\x81", None, "--encoding"),
        (b"a,b\n1,2\x003\n", None, "line 2.*U\\+0000"),
        (b"a", "klingon", "not a text encoding"),
        (b"a", "unicode_escape", "not a text encoding"),
        (b"a", "zlib", "not a text encoding"),
    ],
)
def test_undecodable_text(content, encoding, message):
    with pytest.raises(InputError, match=message):
        decode_text(content, "f", encoding)


def test_reading_a_file(tmp_path):
    (tmp_path / "f").write_bytes(b"12345")
    assert read_file(tmp_path / "f", 5) == b"12345"
    for path, message in [
        (tmp_path / "f", "larger than"),
        (tmp_path, "folder"),
        (tmp_path / "g", "not exist"),
    ]:
        with pytest.raises(InputError, match=message):
            read_file(path, 4)


@pytest.mark.parametrize(
    ("rows", "decimal", "expected"),
    [
        ("5,078;5,140", None, ("5.078", "5.140")),
        ("5.078;5.140", None, ("5.078", "5.140")),
        ("1,2E-03;1.234,5", None, ("1.2e-3", "1234.5")),
        ("1,234.5;1,234", None, ("1234.5", "1234")),
        ("1 013,25;0,123 45", None, ("1013.25", "0.12345")),
        ("1'013.25;1,000,000", None, ("1013.25", "1000000")),
        ("0,5;1.234", ",", ("0.5", "1234")),
        ("0.5;1,234", ".", ("0.5", "1234")),
        ("0,5\t1,234", None, ("0.5", "1.234")),
        ("1\t1,234", ",", ("1", "1.234")),
    ],
)
def test_decimal_marks(rows, decimal, expected):
    header = "standard\titem\n" if "\t" in rows else "standard;item\n"
    assert values(header + rows, decimal=decimal) == [expected]


def test_text_columns_do_not_decide_the_mark():
    assert values("standard;item;note\n5,1;5,2;2.5\n") == [("5.1", "5.2")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "standard\titem\n1\t1,234",
            'r.csv, row 2, column "item": "1,234" could mean 1234 or 1.234.*--decimal',
        ),
        ('standard,item\n"5,078","5,140"', "could mean 5078 or 5.078"),
        ('standard,item\n0.5,"5,140"', "could mean 5140 or 5.140"),
        ("standard;item\n0,5;1.234", "could mean 1234 or 1.234. Give --decimal comma"),
        ("standard;item\n20;2.013", 'whole numbers such as "20" in row 2.*--decimal comma'),
        ("standard;item;other\n1;1.234;0,5", "could mean 1234 or 1.234"),
        ("standard;item\n0,5;1\n0.25;1", 'mixes decimal marks: "0.25" in row 3'),
        ("standard;item\n1;5,1.40", "not a number"),
        ("standard;item\n1;5 14", "not a number"),
        ("standard,item\n5,078,5,140", "row 2: the row has 4 cells, but the header has 2"),
        ("standard,item,,\n5,078,5,140", "the row has 4 cells"),
        ("standard,item,note\n5,078,5,", "the row has 4 cells"),
        ("standard,item\n\n1,", 'row 3, column "item": the cell is empty'),
        ("standard;item\n1;#WERT!", "the error #WERT!"),
        ("standard,item\n1,NaN", "not a number"),
        ("standard,item\n1,1e999999999", "exponent"),
        ('standard,item,note\n1,2,"5 inch\n3,4,\n', "row 2: a quotation mark"),
        ('standard,item,note\n1,2,"a\n3,4,"b"\n', "row 2: a quotation mark"),
        ("standard,item,Prüfling\n1,2,3", 'column "item" is there twice'),
        ("standard,itme\n1,2", 'no column "item".*If "itme" is meant'),
        ("1,2\n3,4", "no header row"),
        ("\n \n", "is empty"),
        ("<html><table>", "HTML"),
        ("standard,item [mbar]\n1,2 V", "V is a voltage, but the header says mbar"),
        ("standard,item [mbr]\n1,2", 'in the header "item \\[mbr\\]".*"mbar"'),
        ("standard,item [mbar]\nPa,Pa\n1,2", '"Pa" here and "mbar" in the header'),
    ],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        values(text)


def test_where_the_unit_comes_from():
    first, second = read("standard ((mV/V)/bar),item\n1,2\n3 %,4 Pa").rows
    bar = parse_unit("bar")
    found = [str(row.quantity(column, bar)) for row in (first, second) for column in ("standard", "item")]
    assert found == ["1 (mV/V)/bar", "2 bar", "3 %", "4 Pa"]
    assert values("standard [%rF],item [barg]\n45 %,20 mbar") == [("45 %rh", "20 mbarg")]


def test_what_a_table_tells_about_itself():
    table = read('Title\n\nPrüfling [mbar];Normal;Lfd. Nr.;;note\n5,1;5,0;1;x;"a;\nb"\n\n5,2;5,0;2;;\n')
    assert table.columns == ("item", "standard", "note")
    assert table.ignored == ("Lfd. Nr.", "column D (no header)")
    assert [(row.number, row.has("note"), row.text("note")) for row in table.rows] == [
        (4, True, "a; b"),
        (6, False, ""),
    ]
    assert (table.rows[0].has("time"), table.rows[0].text("time")) == (False, "")
    assert {"encoding UTF-8", "separator semicolon", "header in row 3"} < set(table.understood)
    assert '"Prüfling [mbar]" is item, in mbar' in table.understood


def test_a_second_table_with_more_columns_does_not_hide_the_first():
    with pytest.raises(InputError, match="row 3"):
        values("standard;item;\n1;2;\nstandard;item;note\n3;4;x")


def test_an_error_cell_is_not_an_absent_one():
    with pytest.raises(InputError, match="#N/A"):
        read("standard,item,time\n1,2,#N/A").rows[0].has("time")


@pytest.mark.parametrize(
    ("text", "dates", "expected"),
    [
        *[
            (text, None, date(2024, 3, 4))
            for text in (
                "2024-03-04",
                "04.03.2024",
                "4.3.24",
                "2024/3/4",
                "4. März 2024",
                "Mar 4, 2024",
                "20240304",
            )
        ],
        ("03/04/2024", "dmy", date(2024, 4, 3)),
        ("03/04/2024", "mdy", date(2024, 3, 4)),
        ("13/04/2024", None, date(2024, 4, 13)),
        ("04.03.2024 14:30 Uhr", None, datetime(2024, 3, 4, 14, 30)),
        ("3/14/2024 12:05:07 AM", None, datetime(2024, 3, 14, 0, 5, 7)),
        ("2024-03-04T14:30:00.25Z", None, datetime(2024, 3, 4, 14, 30, 0, 250000, UTC)),
        (
            "2024-03-04 14:30-03:30",
            None,
            datetime(2024, 3, 4, 14, 30, tzinfo=timezone(-timedelta(hours=3.5))),
        ),
    ],
)
def test_moments(text, dates, expected):
    assert parse_moment(text, dates) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("03/04/2024", "--dates dmy"),
        ("24-03-04", "--dates dmy"),
        ("30.02.2024", "not a day"),
        ("2024-03-04 25:00", "not a time"),
        ("0024-03-04", "Check the year"),
        ("45355", "not a date"),
    ],
)
def test_doubtful_moments(text, message):
    with pytest.raises(InputError, match=message):
        parse_moment(text)


def test_one_clear_date_settles_its_column():
    assert read("standard,item,time\n1,1,03/04/2024\n1,1,03/14/2024").rows[0].moment("time") == date(
        2024, 3, 4
    )
    with pytest.raises(InputError, match="Write them alike"):
        read("standard,item,time\n1,1,14/03/2024\n1,1,03/14/2024").rows[0].moment("time")


def test_times_and_a_zone_in_the_header():
    clock, moment = read("standard,item,Zeit (UTC)\n1,1,9:05\n1,1,2024-03-04 09:05").rows
    assert clock.time_of_day("time") == time(9, 5, tzinfo=UTC)
    assert moment.time_of_day("time") is None
    assert moment.moment("time") == datetime(2024, 3, 4, 9, 5, tzinfo=UTC)


@pytest.mark.parametrize(
    ("piece", "times", "message"),
    [
        ("1,2\n", limits.TABLE_ROWS + 1, "more than 100000 rows"),
        ("1,", limits.TABLE_COLUMNS + 1, "beyond column 256"),
        (",", 2**21, "longer than"),
        ("\n", 2**21, "more than 1048576 lines"),
        ("x", limits.TEXT_LENGTH + 1, "4000 characters"),
        (" ", limits.FILE_BYTES, "larger than 50 MB"),
    ],
)
def test_limits(piece, times, message):
    with pytest.raises(InputError, match=message):
        read("standard,item\n" + piece * times)


def test_the_last_row_within_the_limit_is_read():
    assert len(read("standard,item\n" + "1,2\n" * limits.TABLE_ROWS).rows) == limits.TABLE_ROWS


def test_error_curves_published_by_ptb():
    path = PUBLIC / "ptb_se3_cdg_error_curves.csv"
    if not path.exists():
        pytest.skip("the public files are not here")
    expected = [line.split(",") for line in path.read_text(encoding="utf-8").splitlines()[1:]]
    table = read_table(path.read_bytes(), path.name, {"rel_error": [], "rel_u": []}, ["rel_error"])
    found = [(float(row.quantity("rel_error").digits), row.has("rel_u")) for row in table.rows]
    assert found == [(float(cells[7]), bool(cells[8])) for cells in expected]
