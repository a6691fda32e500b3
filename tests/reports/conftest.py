import pytest


@pytest.fixture
def exported(ledger, tmp_path):
    """The bytes of a certificate's document."""

    def export(number, ending="pdf", language=None):
        ledger.export(number, path := tmp_path / f"{number}-{language}.{ending}", language=language)
        return path.read_bytes()

    return export
