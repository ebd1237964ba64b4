"""Keys of a raster's provenance that cast doubt on its totals. Blocks made from it keep them."""

FAR = "far_from_samples"
CHOSEN = "chosen_distance"
REFINED = "refined"

INHERITED = FAR, CHOSEN, REFINED
