"""The kernels and reductions that certificates name. An old version is never removed."""

from collections.abc import Callable

from calledger.budgets.methods.runs import evaluate_run
from calledger.domain.dossier import Dossier, select
from calledger.domain.errors import RefusedError
from calledger.domain.history import History
from calledger.domain.results import Result

KERNEL = "1"
REDUCTIONS = {"repeats": "repeats/1", "load-cycles": "load-cycles/1"}

_KERNELS: dict[str, tuple[Callable[[History, str], Dossier], Callable[[Dossier], Result]]] = {
    "1": (select, evaluate_run),
}


def recompute(kernel: str, reduction: str, history: History, run: str) -> tuple[Dossier, Result]:
    """Select a run's inputs and compute its result, in the way of the named versions."""
    if kernel not in _KERNELS or reduction not in REDUCTIONS.values():
        raise RefusedError(
            f"This release has no kernel {kernel} with reduction {reduction}. Upgrade calledger."
        )
    selection, evaluation = _KERNELS[kernel]
    dossier = selection(history, run)
    return dossier, evaluation(dossier)
