"""The read models. Every row names the stream it was made from, and can be made again from it."""

from alembic import op

revision = "0002"
down_revision = "0001"

TABLES = {
    "instruments": "id text, name text, maker text, model text, serial text, standard boolean",
    "customers": "id text, name text, address text",
    "calibrations": "standard text, calibrated_on date, number text, issuer text, traceable_to text, "
    "valid_until date, recorded_at text",
    "estimates": "standard text, valid_from date, valid_until date, kind text, size text, source text, "
    "adopted_by text, recorded_at text",
    "runs": "run text, day date, item text, customer text, procedure text, status text, certificate text, "
    "problem text",
    "budgets": "run text, state text, point integer, reference text, value text, uncertainty text, unit text",
    "uses": "run text, instrument text",
    "dependencies": "needs text",
    "certificates": "number text, run text, item text, customer text, calibrated_on date, issued_on date, "
    "issued_by text, status text",
}


def upgrade() -> None:
    for name, columns in TABLES.items():
        op.execute(
            f"CREATE TABLE projection_{name} (stream text NOT NULL, position bigint NOT NULL, {columns});"
            f"CREATE INDEX ON projection_{name} (stream)"
        )
    op.execute("CREATE INDEX ON projection_dependencies (needs)")
