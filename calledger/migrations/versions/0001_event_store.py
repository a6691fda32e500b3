"""The event store: events, attachments, the head row and their guards."""

from alembic import op

revision = "0001"
down_revision = None

STATEMENTS = """
CREATE TABLE events (
    position bigint PRIMARY KEY,
    body bytea NOT NULL,
    nodes bytea NOT NULL,
    stream text COLLATE "C" NOT NULL,
    type text COLLATE "C" NOT NULL,
    actor text COLLATE "C" NOT NULL,
    login text COLLATE "C" NOT NULL,
    occurred_at text COLLATE "C" NOT NULL,
    recorded_at text COLLATE "C" NOT NULL,
    links text[] NOT NULL
);
CREATE INDEX events_by_stream ON events (stream, position);
CREATE INDEX events_by_type ON events (type, position);
CREATE INDEX events_by_time ON events (recorded_at, position);
CREATE INDEX events_by_link ON events USING gin (links) WITH (fastupdate = off) WHERE links <> '{}';

CREATE TABLE attachments (
    sha256 text COLLATE "C" PRIMARY KEY,
    content bytea NOT NULL
);

CREATE TABLE ledger_head (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    ledger_id text NOT NULL,
    size bigint NOT NULL,
    peaks bytea NOT NULL,
    recorded_at text COLLATE "C" NOT NULL
);
INSERT INTO ledger_head VALUES (true, replace(gen_random_uuid()::text, '-', ''), 0, '', '');

CREATE FUNCTION ledger_refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION USING MESSAGE = 'the ledger is append-only: ' || TG_OP || ' on ' || TG_TABLE_NAME
        || ' is refused', HINT = 'Record an amendment instead.';
END $$;

CREATE FUNCTION ledger_check_login() RETURNS trigger LANGUAGE plpgsql
SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF NOT (SELECT pg_has_role(session_user, relowner, 'USAGE') FROM pg_class WHERE oid = TG_RELID) THEN
        IF EXISTS (
            SELECT FROM added WHERE login <> session_user::text
            OR convert_from(body, 'UTF8')::json ->> 'login' IS DISTINCT FROM session_user::text
        ) THEN
            RAISE insufficient_privilege USING MESSAGE = 'an event must name the login that appends it';
        END IF;
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON events
    FOR EACH STATEMENT EXECUTE FUNCTION ledger_refuse_change();
CREATE TRIGGER own_login AFTER INSERT ON events REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION ledger_check_login();
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON attachments
    FOR EACH STATEMENT EXECUTE FUNCTION ledger_refuse_change();
CREATE TRIGGER append_only BEFORE DELETE OR TRUNCATE ON ledger_head
    FOR EACH STATEMENT EXECUTE FUNCTION ledger_refuse_change();
CREATE TRIGGER forward_only BEFORE UPDATE ON ledger_head FOR EACH ROW
    WHEN (OLD.size > 0 AND (
        NEW.size <= OLD.size OR NEW.recorded_at < OLD.recorded_at OR NEW.ledger_id <> OLD.ledger_id
    ))
    EXECUTE FUNCTION ledger_refuse_change();

ALTER TABLE events ENABLE ALWAYS TRIGGER append_only, ENABLE ALWAYS TRIGGER own_login;
ALTER TABLE attachments ENABLE ALWAYS TRIGGER append_only;
ALTER TABLE ledger_head ENABLE ALWAYS TRIGGER append_only, ENABLE ALWAYS TRIGGER forward_only;
"""


def upgrade() -> None:
    op.execute(STATEMENTS)
