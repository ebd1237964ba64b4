"""The algorithms that turn realizations into decisions."""
