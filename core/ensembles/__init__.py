"""What many realizations say together, and how they compare with the truth."""
