import pytest
from reports.specimens import picture

from calledger.domain.errors import InputError
from calledger.reports.logo import check_logo


def svg(inside, before=""):
    return f'{before}<svg xmlns="http://www.w3.org/2000/svg" width="40" height="20">{inside}</svg>'.encode()


def test_png_jpeg_and_svg_are_taken():
    for content in (picture(), picture("JPEG"), svg('<circle id="a" r="9"/><use href="#a"/>')):
        assert check_logo(content) is None


REFUSED = {
    "empty": (b"", "cannot be read"),
    "gif": (picture("GIF"), "cannot be read"),
    "cut": (picture()[:200], "cannot be read"),
    "html": (b"<html/>", "cannot be read"),
    "linked": (svg('<image href="other.png"/>'), "other.png"),
    "entity": (svg("<title>&a;</title>", '<!DOCTYPE svg [<!ENTITY a "b">]>'), "entities"),
    "text": (svg("<text>Lab</text>"), "paths"),
    "bytes": (picture() + bytes(2_000_000), "2 MB"),
    "pixels": (picture(size=(4100, 4100)), "million pixels"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_anything_else_is_refused_with_its_cause(case):
    content, cause = REFUSED[case]
    with pytest.raises(InputError, match=cause):
        check_logo(content)
