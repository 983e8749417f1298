"""What is done with a distribution or a fit: tests, comparison, studies and reliability measures."""
