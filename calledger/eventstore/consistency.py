"""Whether a ledger still continues a checkpoint, judged from O(log n) stored nodes."""

from typing import TYPE_CHECKING

from calledger.eventstore.checkpoints import Checkpoint, origin_of
from calledger.eventstore.merkle import verify_consistency

if TYPE_CHECKING:
    from calledger.eventstore.reader import Reader


def conflict(reader: "Reader", checkpoint: Checkpoint) -> str | None:
    """What speaks against it, or None."""
    if checkpoint.origin != origin_of(reader.ledger_id):
        return another_ledger(checkpoint, reader.ledger_id)
    if checkpoint.size <= reader.size:
        return None if _continues(reader, checkpoint) else rewritten(checkpoint)
    # Somebody may have recorded and signed since the reader's snapshot was taken.
    with reader.afresh() as newer:
        if checkpoint.size > newer.size:
            return cut_short(checkpoint, newer.size)
        agree = _continues(newer, checkpoint) and newer.root(reader.size) == reader.tree.root
        return None if agree else rewritten(checkpoint)


def _continues(reader: "Reader", checkpoint: Checkpoint) -> bool:
    proof = reader.consistency_proof(checkpoint.size)
    return verify_consistency(checkpoint.size, checkpoint.root, reader.size, reader.root(), proof)


def another_ledger(checkpoint: Checkpoint, ledger_id: str) -> str:
    return (
        f"The checkpoint at position {checkpoint.size} belongs to another ledger: it names "
        f"{checkpoint.origin}, and this is {origin_of(ledger_id)}."
    )


def cut_short(checkpoint: Checkpoint, size: int) -> str:
    return (
        f"A checkpoint was signed at position {checkpoint.size}, but the ledger ends at position {size}: "
        "its tail was cut off, or an old backup was put back."
    )


def rewritten(checkpoint: Checkpoint, sound: int = 0) -> str:
    return (
        f"The events up to position {checkpoint.size} are not those of the checkpoint signed there: "
        "the history was rewritten" + (f" after position {sound}." if sound else ".")
    )
