"""Users' text stays text in the terminal, in CSV and in Graphviz, and numbers stay numbers."""

import csv
import io

import pytest
from lab import small_laboratory, vacuum_gauge, vacuum_run

from calledger.cli.layout import drawn

NAMES = [
    "<script>",
    "=1+1",
    "#panic()",
    "Prüf- & Messtechnik",
    "[bold]x[/]",
    "'); DROP TABLE events; --",
    "@A1",
    "a;=1",
]


def test_names_in_tables_json_and_csv(cli, ledger):
    ledger.record({"customer": [{"id": name, "name": name} for name in NAMES]})
    assert [row["name"] for row in cli.json("list", "customers")["customers"]] == NAMES
    assert all(name in cli("list", "customers").stdout for name in NAMES)
    text = cli("list", "customers", "--format", "csv").stdout
    expected = [f"'{name}" if name[0] in "=@" else name for name in NAMES]
    assert [row["name"] for row in csv.DictReader(io.StringIO(text))] == expected
    assert '"a;=1"' in text


@pytest.mark.parametrize(
    ("options", "delimiter", "value"), [((), ",", "-0.150"), (("--german-csv",), ";", "-0,150")]
)
def test_negative_numbers_stay_numbers(cli, ledger, options, delimiter, value):
    ledger.record(small_laboratory() | {"run": vacuum_run("R.1", "DUT", "REF", "2024-06-01", [(50, "49.8")])})
    text = cli("list", "budgets", "--format", "csv", *options).stdout
    row = next(csv.DictReader(io.StringIO(text), delimiter=delimiter))
    assert (row["run"], row["value"]) == ("R.1", value)


def test_control_characters_never_reach_the_terminal(cli, ledger):
    ledger.record(small_laboratory())
    assert "\\x1b]0;x\\x07" in cli("budget", "\x1b]0;x\x07", status=2).stderr


def test_names_in_graphviz(cli, ledger):
    ledger.record({"standard": vacuum_gauge("S", name='x"]; evil -> node [a="\\')})
    assert '\\nx\\"]; evil -> node [a=\\"\\\\\\n' in cli("trace", "S", "--format", "dot").stdout


def test_a_narrow_terminal_breaks_no_figure(monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    row = [f"-{n}.23456789" for n in range(9)]
    text = drawn([f"h{n}" for n in range(10)], [[*row, "some prose " * 9]], range(9))
    assert max(map(len, text.splitlines())) <= 40
    assert set(row) <= set(text.split())
