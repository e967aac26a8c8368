"""Judging a fit: overlap, convergence, checks and advice; and sums of many fits."""
