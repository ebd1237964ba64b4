"""The dock panel. It shows what the core and the algorithms compute, and holds no mathematics."""
