"""What a user gets: results, intervals, derived quantities and posteriors."""
