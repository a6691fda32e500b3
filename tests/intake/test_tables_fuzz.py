"""Whatever is in a text file, nothing but InputError comes out, and no number changes on its way in."""

from datetime import date
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from calledger.domain.errors import InputError
from calledger.intake.tables import TableOptions, parse_moment, read_table

SEEDED = settings(derandomize=True, max_examples=400, deadline=None, database=None)
COLUMNS = {"standard": [], "item": ["Prüfling"]}


def joined(pieces):
    return st.lists(st.sampled_from(pieces) | st.text(max_size=1), max_size=14).map("".join)


BODIES = joined(
    [*"0159.,;\t\n\r\"'-−+eE%/:[]() #", "000", "mbar", "°C", "#N/A", "2024-03-04", "03/04/", "1e99"]
)
HEADERS = st.sampled_from(["standard,item\n", "standard;Prüfling [mbar]\n", "sep=;\nitem\n", "item (", ""])
OPTIONS = st.builds(
    TableOptions,
    st.sampled_from([None, ".", ","]),
    st.sampled_from([None, "dmy", "mdy"]),
    st.sampled_from([None, None, None, "utf-16", "idna", "unicode_escape", "hex", "\0"]),
)


@SEEDED
@given(HEADERS, BODIES.map(str.encode) | st.binary(max_size=40), OPTIONS)
def test_only_input_errors_with_a_place_come_out(header, body, options):
    try:
        rows = read_table(header.encode() + body, "f.csv", COLUMNS, ["item"], options).rows
    except InputError as error:
        assert str(error).startswith("f.csv")
        return
    for row in rows:
        for ask in (row.has, row.text, row.quantity, row.moment, row.time_of_day):
            for column in COLUMNS:
                try:
                    ask(column)
                except InputError as error:
                    assert str(error).startswith(row.place())


@SEEDED
@given(
    st.sampled_from(["", "2024-03-04", "4.3.24 ", "3/4/2024 1:05", "9999-12-31T23:59"]),
    joined([*"0139:.-/+ TZ", "24", "2024", "pm", "März", "UTC", "99:"]),
)
def test_a_moment_is_a_date_or_an_input_error(start, rest):
    try:
        assert isinstance(parse_moment(start + rest, "dmy"), date)
    except InputError as error:
        assert str(error).startswith('"')


NUMBERS = st.builds(
    lambda n, places: Decimal(n).scaleb(-places), st.integers(-(10**7), 10**7), st.integers(0, 5)
)


@SEEDED
@given(
    st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1, max_size=3),
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
    st.sampled_from(["", '"']),
)
def test_numbers_come_back_as_typed_or_are_refused(rows, separator, mark, quote):
    lines = [separator.join(quote + f"{n:f}".replace(".", mark) + quote for n in row) for row in rows]
    content = "\n".join([f"standard{separator}item", *lines]).encode()
    try:
        table = read_table(content, "f.csv", COLUMNS, ["standard", "item"])
        found = [tuple(row.quantity(column).digits for column in COLUMNS) for row in table.rows]
    except InputError:
        assert mark == "," and separator != ";"
    else:
        assert found == [tuple(f"{n:f}" for n in row) for row in rows]
