"""Laws that stand alone: ours, and scipy's restated."""
