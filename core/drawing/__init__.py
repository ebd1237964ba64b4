"""HTML pages and figures, whatever they show."""
