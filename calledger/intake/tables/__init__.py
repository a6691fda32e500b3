"""Tables as people save them: delimited text and workbooks. docs/tables.md says what they may look like."""

from calledger.intake.tables.moments import parse_moment
from calledger.intake.tables.options import TableOptions
from calledger.intake.tables.reading import TABLE_ENDINGS, read_table
from calledger.intake.tables.rows import Row, Table

__all__ = ["TABLE_ENDINGS", "Row", "Table", "TableOptions", "parse_moment", "read_table"]
