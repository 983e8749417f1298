"""What to say of where a search ended."""
