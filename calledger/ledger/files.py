"""What needs no database: budget files, history tables and evidence bundles. And writing a file safely."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from calledger.domain.errors import InputError, located, nearest
from calledger.domain.numbers import DecimalMark

if TYPE_CHECKING:
    from calledger.budgets.drift.review import DriftReview
    from calledger.budgets.kernel.budget import Budget
    from calledger.domain.results import Point, Result
    from calledger.domain.units import Unit
    from calledger.intake.documents import Options
    from calledger.projections.views import AuditSummary

StrPath = str | PathLike[str]


def reading_options(given: Mapping[str, Any] | None) -> "Options":
    """The keys are the options of `calledger record` that settle how a table is read."""
    from calledger.intake.documents import Options
    from calledger.intake.tables import TableOptions

    own = {key: value for key, value in (given or {}).items() if value is not None}
    choices = {"decimal": ("comma", "point"), "dates": ("dmy", "mdy")}
    known = (*choices, "encoding", "sheet", "columns", "ignore_columns")
    for key, value in own.items():
        if key not in known:
            raise InputError(f'"{key}" is not an option.{nearest(key, known)}')
        if key in choices and value not in choices[key]:
            raise InputError(
                f'The option {key} is "{choices[key][0]}" or "{choices[key][1]}", not "{value}".'
            )
    marks: dict[object, DecimalMark] = {"comma": ",", "point": "."}
    table = TableOptions(
        marks.get(own.get("decimal")), own.get("dates"), own.get("encoding"), own.get("sheet")
    )
    return Options(table, own.get("columns", {}), own.get("ignore_columns", ()))


def evaluated(path: Path) -> tuple["Point", "Budget", "Unit"]:
    from calledger.budgets.standalone import evaluate_file
    from calledger.domain.procedures import BudgetFile
    from calledger.intake.documents import load_toml

    document = load_toml(path)
    with located(str(path)):
        if "procedure" in document or "run" in document:
            raise InputError("this is no budget file. Record it, then ask for the budget of its run.")
        return evaluate_file(BudgetFile.parse(document))


def budget_file(path: StrPath) -> "Result":
    """The uncertainty budget in a stand-alone TOML file."""
    from calledger.domain.results import Result

    return Result(points=(evaluated(Path(path))[0],))


def drift_file(
    path: StrPath,
    *,
    standard: str | None = None,
    estimate: Mapping[str, Any] | None = None,
    interval_months: int = 12,
    options: Mapping[str, Any] | None = None,
) -> Sequence["DriftReview"]:
    """A drift review of each standard in a history table. `estimate` has the keys of [[estimate]]."""
    from calledger.ledger.standards import review_file

    common = {"instrument": standard} if standard else {}
    return review_file(
        Path(path), reading_options(options), common, estimate or {}, interval_months, date.today()
    )[0]


def audit_bundle(path: StrPath, *, key: str | None = None) -> "AuditSummary":
    """Verify and recompute a bundle. `key` is the fingerprint or public key that must have signed it."""
    from calledger.ledger import bundles

    return bundles.audit_bundle(Path(path), key)


def check_replaceable(path: Path, format: str) -> None:
    """Backups and evidence bundles are both zip files, and neither may take the other's place."""
    import zipfile

    with (
        suppress(OSError, KeyError, RuntimeError, zipfile.BadZipFile),
        zipfile.ZipFile(path) as archive,
        archive.open("manifest.json") as manifest,
    ):
        if f'"{format}"'.encode() not in manifest.read(2**23):
            raise InputError(f"{path} exists, and holds something else. Choose another name.")


def write_file(path: Path, content: bytes, overwrite: bool = True) -> None:
    from calledger.eventstore.files import atomic_file

    try:
        if not overwrite and path.exists():
            raise InputError(f"{path} exists already. Choose another name.")
        with atomic_file(path) as file:
            file.write(content)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}.") from None


def examples_folder() -> Path:
    """A wheel carries the examples inside the package; a checkout has them beside it."""
    package = Path(__file__).resolve().parent.parent
    return package / "examples" if (package / "examples").is_dir() else package.parent / "examples"
