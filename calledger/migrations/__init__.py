"""Alembic revisions, named NNNN_name.py with NNNN as their id. `eventstore.schema` runs them."""
