"""The speed targets, measured side by side. docs/performance.md gives the method and the figures."""
