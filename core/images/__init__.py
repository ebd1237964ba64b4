"""Training images from a description of the bodies."""
