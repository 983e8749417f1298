"""From what users pass to checked rows and design matrices."""
