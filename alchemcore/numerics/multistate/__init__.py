"""The multistate (MBAR) solver, and its use on the windows of a leg."""
