"""What the owner of a database can do: change events, and recompute every hash."""

import json

from eventstore.synthetic import rewrite

from calledger.eventstore.bodies import canonical, decode
from calledger.eventstore.database import open_database


def forge(url, position, change):
    """`change` alters the body of one event in place."""

    def changed(event):
        body = json.loads(event.body)
        change(body)
        return decode(canonical(body))

    with open_database(url) as database:
        rewrite(database, lambda events: [changed(e) if e.position == position else e for e in events])


def cut_after(url, position):
    with open_database(url) as database:
        rewrite(database, lambda events: events[:position])
