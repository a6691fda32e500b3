"""What many tests share: the examples, and small synthetic records to build on."""

import shutil
from pathlib import Path

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
PUBLIC = ROOT.parent / "shared" / "public"

LABORATORY = {"name": "Synthetic Laboratory", "address": "1 Test Street", "timezone": "Europe/Berlin"}
NO_TERM = {"u": "0"}


def copy_example(name, folder):
    return Path(shutil.copytree(EXAMPLES / name, Path(folder) / name))


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def vacuum_gauge(id, **more):
    """An instrument that can be standard or item, and brings only 0.001 mbar of its own as the item."""
    terms = dict.fromkeys(("repeatability", "offset", "zero_drift", "temperature_effect"), NO_TERM)
    data = terms | {"uncertainty": {"u": "0.001 mbar"}}
    return {"id": id, "name": f"Synthetic gauge {id}", "data": data} | more


def vacuum_run(id, item, standard, date, readings, **more):
    """`readings` are pairs of numbers in mbar: the standard's and the item's."""
    return {
        "id": id,
        "date": date,
        "procedure": "vacuum",
        "item": item,
        "standard": standard,
        "conditions": {"temperature": "23 °C"},
        "details": {"case": "a"},
        "data": dict.fromkeys(("temperature_difference", "height", "pressure_change"), NO_TERM),
        "readings": [{"standard": f"{a} mbar", "item": f"{b} mbar"} for a, b in readings],
    } | more


def calibration(standard, date, errors, **more):
    """`errors` are by nominal value, both in mbar."""
    points = [{"nominal": f"{x} mbar", "error": f"{e} mbar", "U": "0.01 mbar"} for x, e in errors.items()]
    return {"standard": standard, "date": date, "issuer": "PTB", "points": points} | more


def estimate(standard, date, half_width="0.1 %"):
    return {"standard": standard, "date": date, "half_width": half_width, "reason": "synthetic"}


def small_laboratory():
    """A reference REF, calibrated on 2024-01-10 from 1 to 100 mbar, and an item DUT."""
    return {
        "laboratory": LABORATORY,
        "customer": {"id": "CUSTOMER", "name": "Synthetic Customer", "address": "2 Test Street"},
        "standard": vacuum_gauge("REF"),
        "instrument": vacuum_gauge("DUT"),
        "calibration": calibration("REF", "2024-01-10", {1: "0.001", 100: "0.1"}, number="PTB-1"),
        "estimate": estimate("REF", "2024-01-10"),
    }
