"""From realizations to decisions: blocks, tonnes, sections, and where to sample next."""
