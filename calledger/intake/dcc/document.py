"""The XML of a certificate: parsed without DTD, entities or network, and walked by local names."""

from typing import TypeAlias

from lxml import etree

from calledger.domain import limits
from calledger.domain.errors import InputError
from calledger.intake.tables.cells import tidy
from calledger.intake.text import check_size

Element: TypeAlias = etree._Element

_ROOTS = {f"{{{scheme}://ptb.de/dcc}}digitalCalibrationCertificate" for scheme in ("http", "https")}
_MARKUP = 1_000_000
_VALUES = 4 * limits.TABLE_ROWS


class _NoDoctype:
    """A parser target that stops at a document type, before any of its entities is used."""

    def doctype(self, *_: object) -> None:
        raise InputError("has a DOCTYPE, which no certificate needs and calledger does not read. Remove it.")

    def close(self) -> None:
        pass


def parse_document(content: bytes, name: str) -> Element:
    check_size(len(content), name)
    if content.count(b"<") + content.count(b"=") > _MARKUP:
        raise InputError(f"{name} has more than {_MARKUP} tags and attributes, the limit for a certificate.")
    content = content.lstrip(b" \t\r\n")
    try:
        # An embedded PDF is a text of more than the 10 MB that libxml2 takes without huge_tree.
        guard = etree.XMLParser(target=_NoDoctype(), resolve_entities=False, huge_tree=True)  # type: ignore[arg-type]
        etree.fromstring(content, guard)
        parser = etree.XMLParser(
            resolve_entities=False, no_network=True, huge_tree=True, remove_comments=True, remove_pis=True
        )
        root = etree.fromstring(content, parser)
    except InputError as error:
        raise InputError(f"{name} {error}") from None
    except (etree.LxmlError, ValueError) as error:
        cause = tidy(str(getattr(error, "msg", error)))[:200]
        raise InputError(
            f"{name} is not well-formed XML: {cause}. Ask its issuer for the file again."
        ) from None
    if root.tag not in _ROOTS:
        raise InputError(
            f"{name} is not a digital calibration certificate: it begins with <{tag(root)[:60]}>."
        )
    if root.xpath("/*" * 60):
        raise InputError(f"{name} is nested more deeply than any certificate.")
    values = 0
    for listed in root.iter("{*}valueXMLList"):
        if (values := values + len((listed.text or "").split(maxsplit=_VALUES))) > _VALUES:
            raise InputError(f"{name} has more than {_VALUES} values, the limit for a certificate.")
    return root


def tag(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def children(element: Element | None, path: str) -> list[Element]:
    """The elements at a path such as `items/item`. A step may have alternatives: `status|state`."""
    found = [] if element is None else [element]
    for step in path.split("/"):
        names = [f"{{*}}{name}" for name in step.split("|")]
        found = [child for parent in found for child in parent.iterchildren(*names)]
    return found


def child(element: Element | None, path: str) -> Element | None:
    return next(iter(children(element, path)), None)


def text(element: Element | None, path: str) -> str:
    found = child(element, path)
    return "" if found is None else tidy((found.text or "").strip()[: limits.TEXT_LENGTH])


def wording(element: Element | None, path: str = "name") -> str:
    """A text that may come in several languages: the English one, else the first."""
    contents = children(element, f"{path}/content")
    contents.sort(key=lambda content: content.get("lang") != "en")
    return tidy((contents[0].text or "").strip()[: limits.TEXT_LENGTH]) if contents else text(element, path)


def ref_types(element: Element) -> set[str]:
    """The refTypes in lower case, without their prefix: `basic_referenceValue` gives `referencevalue`."""
    return {word.rpartition("_")[2].lower() for word in element.get("refType", "").split()}


def title(element: Element) -> str:
    """How a message names a part of the certificate."""
    name = wording(element) or tidy(element.get("refType", ""))
    return f'{tag(element)} "{name[:80]}"' if name else tag(element)
