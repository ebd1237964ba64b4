"""Single-file HTML reports, made from result objects."""
