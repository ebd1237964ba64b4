"""Where things are: geodesy, sample sites, targets and the one neighbour search."""
