import pytest
from lab import small_laboratory

from calledger import Ledger


@pytest.fixture
def laboratory(db_url):
    """The URL of a ledger that holds the small laboratory."""
    with Ledger(db_url) as ledger:
        ledger.record(small_laboratory())
    return db_url
