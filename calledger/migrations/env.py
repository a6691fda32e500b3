"""Run the revisions inside the transaction that `eventstore.schema` has opened and will commit."""

from alembic import context

context.configure(connection=context.config.attributes["connection"])
with context.begin_transaction():
    context.run_migrations()
