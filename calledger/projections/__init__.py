"""Read models. They are disposable: `rebuild` makes them again from the events."""
