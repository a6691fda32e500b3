import pytest

from calledger.eventstore.database import open_database


@pytest.fixture
def database(db_url):
    with open_database(db_url, create=True) as opened:
        yield opened
