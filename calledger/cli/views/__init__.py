"""How each result looks as a table."""
