"""The Merkle tree of RFC 6962, section 2.1.

A *span* `(start, end)` is the subtree over the positions `start + 1` to `end`.
"""

from collections.abc import Sequence
from hashlib import sha256

HASH_BYTES = 32
EMPTY_ROOT = sha256().digest()

Span = tuple[int, int]


def leaf_hash(body: bytes) -> bytes:
    return sha256(b"\x00" + body).digest()


def node_hash(left: bytes, right: bytes) -> bytes:
    return sha256(b"\x01" + left + right).digest()


def fold(peaks: Sequence[bytes]) -> bytes:
    """The root over perfect subtrees that lie side by side, largest first."""
    if not peaks:
        return EMPTY_ROOT
    root = peaks[-1]
    for peak in reversed(peaks[:-1]):
        root = node_hash(peak, root)
    return root


class Tree:
    """A growing tree that keeps only its peaks: the roots of its largest perfect subtrees."""

    __slots__ = ("peaks", "size")

    def __init__(self, size: int = 0, peaks: bytes = b"") -> None:
        self.size = size
        self.peaks = [peaks[start : start + HASH_BYTES] for start in range(0, len(peaks), HASH_BYTES)]

    def add(self, body: bytes) -> bytes:
        """Add a leaf. Returns its hash, followed by those of the perfect subtrees it completes."""
        nodes = node = sha256(b"\x00" + body).digest()
        size = self.size = self.size + 1
        while not size & 1:
            node = sha256(b"\x01" + self.peaks.pop() + node).digest()
            nodes += node
            size >>= 1
        self.peaks.append(node)
        return nodes

    def copy(self) -> "Tree":
        return Tree(self.size, self.packed)

    @property
    def packed(self) -> bytes:
        return b"".join(self.peaks)

    @property
    def root(self) -> bytes:
        return fold(self.peaks)


def peaks_of(span: Span) -> list[tuple[int, int]]:
    """The perfect subtrees that make up a span, each as its last position and its height."""
    start, end = span
    peaks = []
    while start < end:
        height = (end - start).bit_length() - 1
        start += 1 << height
        peaks.append((start, height))
    return peaks


def _middle(start: int, end: int) -> int:
    return start + (1 << (end - start - 1).bit_length() - 1)


def inclusion_spans(position: int, size: int) -> list[Span]:
    """The subtrees whose hashes are the audit path of a position (RFC 6962, 2.1.1)."""
    spans = []
    start, end = 0, size
    while end - start > 1:
        middle = _middle(start, end)
        if position <= middle:
            spans.append((middle, end))
            end = middle
        else:
            spans.append((start, middle))
            start = middle
    return spans[::-1]


def consistency_spans(old_size: int, size: int) -> list[Span]:
    """The subtrees whose hashes prove that a tree extends its earlier self (RFC 6962, 2.1.2)."""
    if old_size == 0:
        return []
    spans = []
    start, end = 0, size
    while old_size < end:
        middle = _middle(start, end)
        if old_size <= middle:
            spans.append((middle, end))
            end = middle
        else:
            spans.append((start, middle))
            start = middle
    if start:
        spans.append((start, end))
    return spans[::-1]


def verify_inclusion(leaf_hash: bytes, position: int, size: int, proof: Sequence[bytes], root: bytes) -> bool:
    """Whether the leaf is at `position`, counted from 1, in the tree of that size and root."""
    if not 1 <= position <= size or any(len(node) != HASH_BYTES for node in (leaf_hash, *proof)):
        return False
    spans = inclusion_spans(position, size)
    if len(proof) != len(spans):
        return False
    node = leaf_hash
    for (start, _), sibling in zip(spans, proof, strict=True):
        node = node_hash(node, sibling) if start >= position else node_hash(sibling, node)
    return node == root


def verify_consistency(
    old_size: int, old_root: bytes, size: int, root: bytes, proof: Sequence[bytes]
) -> bool:
    """Whether the tree of `size` leaves begins with the tree of `old_size` leaves."""
    if not 0 <= old_size <= size or any(len(node) != HASH_BYTES for node in proof):
        return False
    spans = consistency_spans(old_size, size)
    if len(proof) != len(spans):
        return False
    if old_size == 0:
        return old_root == EMPTY_ROOT
    steps = list(zip(spans, proof, strict=True))
    old = new = steps.pop(0)[1] if spans and spans[0][1] == old_size else old_root
    for (start, _), sibling in steps:
        if start >= old_size:
            new = node_hash(new, sibling)
        else:
            old, new = node_hash(sibling, old), node_hash(sibling, new)
    return old == old_root and new == root
