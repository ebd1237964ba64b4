"""The one variogram model, and its text. It needs nothing but numpy."""
