"""What is known everywhere: as the terms of a drift, or the features of a forest."""
