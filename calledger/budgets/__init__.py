"""The GUM engine, the methods, drift statistics and the shipped procedures. Pure."""
