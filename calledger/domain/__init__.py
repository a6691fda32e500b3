"""Events, quantities and the rules that accept or refuse a change. Pure: no database, clock or file."""
