"""Generated data to try the methods on."""
