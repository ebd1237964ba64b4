"""The one kriging solver, for estimates and for sequential simulation."""
