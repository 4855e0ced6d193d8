"""The folder of a batch as Python users hold it, and the coefficients of its runs."""
