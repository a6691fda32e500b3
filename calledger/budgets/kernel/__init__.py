"""Version 1 of the GUM engine. A change here that alters any digit of any result is a new version."""
