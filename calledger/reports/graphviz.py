"""The traceability chain in Graphviz's DOT language."""

from calledger.projections.tracing import TraceNode

_SHAPES = {"certificate": "note", "institute": "doubleoctagon", "accredited": "octagon"}


def _quoted(lines: list[str]) -> str:
    escaped = (
        line.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;").replace("\n", " ")
        for line in lines
    )
    return '"' + "\\n".join(escaped) + '"'


def _label(node: TraceNode) -> list[str]:
    lines = [node.id, node.name]
    if node.calibrated_on:
        source = " ".join(
            filter(None, (node.issuer, node.certificate if node.certificate != node.id else ""))
        )
        lines.append(f"calibrated {node.calibrated_on} {source}".strip())
    lines += [node.uncertainty and f"U = {node.uncertainty}", node.customer and f"customer {node.customer}"]
    return [line for line in (*lines, *node.gaps, *node.notes) if line]


def as_dot(root: TraceNode, down: bool) -> str:
    """Arrows point from a standard to what was calibrated with it."""
    lines = ["digraph traceability {", '  node [shape=box, fontname="sans-serif"];']
    pending, count = [(root, 0)], 0
    while pending:
        node, number = pending.pop(0)
        colour = ", color=red" if node.gaps else ""
        lines.append(
            f"  n{number} [label={_quoted(_label(node))}, shape={_SHAPES.get(node.kind, 'box')}{colour}];"
        )
        for link in node.links:
            count += 1
            pending.append((link, count))
            lines.append(f"  n{number} -> n{count};" if down else f"  n{count} -> n{number};")
    return "\n".join([*lines, "}"]) + "\n"
