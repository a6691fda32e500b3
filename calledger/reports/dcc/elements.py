"""The small elements that a DCC is made of: texts, and quantities in D-SI."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Context, Decimal
from typing import Any, TypeAlias

from lxml import etree
from lxml.builder import ElementMaker  # type: ignore[import-not-found,unused-ignore]

from calledger.domain.dimensions import HUMIDITY
from calledger.domain.dsi import from_dsi, non_si, to_dsi
from calledger.domain.numbers import exact, plain
from calledger.domain.quantities import Quantity
from calledger.domain.units import Unit
from calledger.reports.wording import Wording

Element: TypeAlias = etree._Element

SCHEMA = "3.3.0"
_NAMESPACES = {
    "dcc": "https://ptb.de/dcc",
    "si": "https://ptb.de/si",
    "xsi": "http://www.w3.org/2001/XMLSchema-instance",
}
DCC: Any = ElementMaker(namespace=_NAMESPACES["dcc"], nsmap=_NAMESPACES)
SI: Any = ElementMaker(namespace=_NAMESPACES["si"], nsmap=_NAMESPACES)

_CONVERTED = Context(prec=20)


@dataclass(frozen=True)
class Expanded:
    U: Quantity
    k: str
    percent: str


def optional(tag: str, text: object) -> list[Element]:
    return [DCC(tag, str(text))] if text else []


@exact
def digits_in(quantity: Quantity, unit: Unit, difference: bool = False) -> str:
    """The digits as they are where the unit has the same size, and else converted to 20 digits."""
    if quantity.unit.factor == unit.factor and (difference or quantity.unit.offset == unit.offset):
        return quantity.digits
    si = quantity.si_difference if difference else quantity.si - unit.origin
    return plain((si / unit.scale).normalize(_CONVERTED))


def _is_foreign(unit: Unit) -> bool:
    """Whether its D-SI form says something else, or less. Humidity is told by the refType."""
    read = from_dsi(to_dsi(unit)[0])
    return unit.dimension != HUMIDITY and (read.factor, read.offset, read.reference) != (
        unit.factor,
        unit.offset,
        unit.reference,
    )


def _listed(items: Sequence[str]) -> str:
    return items[0] if len(set(items)) == 1 else " ".join(items)


def _reals(
    values: Sequence[Quantity], units: Sequence[tuple[str, Unit]], sizes: Sequence[Expanded]
) -> Element:
    numbers = (digits_in(value, unit) for value, (_, unit) in zip(values, units, strict=True))
    reals: Element = SI.realListXMLList(
        SI.valueXMLList(" ".join(numbers)), SI.unitXMLList(_listed([text for text, _ in units]))
    )
    if sizes:
        expanded = SI.expandedMUXMLList(
            SI.valueExpandedMUXMLList(
                " ".join(digits_in(size.U, unit, True) for size, (_, unit) in zip(sizes, units, strict=True))
            ),
            # D-SI has no coverage factor below 1.
            SI.coverageFactorXMLList(_listed([size.k if Decimal(size.k) >= 1 else "NaN" for size in sizes])),
            SI.coverageProbabilityXMLList(_listed([plain(Decimal(f"{size.percent}e-2")) for size in sizes])),
        )
        reals.append(SI.measurementUncertaintyUnivariateXMLList(expanded))
    return reals


@dataclass(frozen=True)
class Writer:
    say: Wording
    foreign_units: dict[str, Unit] = field(default_factory=dict)
    """The units outside D-SI that have been written so far."""

    def text(self, tag: str, *contents: str) -> Element:
        element: Element = DCC(tag, *(DCC.content(text, lang=self.say.language) for text in contents if text))
        return element

    def named(self, tag: str, name: str, *parts: Element, ref_type: str = "") -> Element:
        element: Element = DCC(
            tag, self.text("name", name), *parts, {"refType": ref_type} if ref_type else {}
        )
        return element

    def words(self, name: str, text: str, ref_type: str = "") -> Element:
        return self.named("quantity", name, self.text("noQuantity", text), ref_type=ref_type)

    def quantity(
        self, name: str, values: Sequence[Quantity], ref_type: str = "", sizes: Sequence[Expanded] = ()
    ) -> Element:
        """A unit that D-SI lacks is given twice: in SI, and with the certified digits in the unit itself."""
        spelt = {unit: to_dsi(unit) for unit in {value.unit for value in values}}
        reals = _reals(values, [spelt[value.unit] for value in values], sizes)
        if foreign := {unit: (non_si(unit), unit) for unit in spelt if _is_foreign(unit)}:
            self.foreign_units.update(foreign.values())
            reals = SI.hybrid(
                reals, _reals(values, [(spelt | foreign)[value.unit] for value in values], sizes)
            )
        return self.named("quantity", name, reals, ref_type=ref_type)
