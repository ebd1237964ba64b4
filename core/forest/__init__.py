"""A forest of randomized trees, whose leaves give each place a distribution."""
