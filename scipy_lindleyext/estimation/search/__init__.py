"""Finding a criterion's minimum, and following its valleys."""
