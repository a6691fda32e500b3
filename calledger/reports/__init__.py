"""Documents out: PDF, HTML, DCC and plots."""
