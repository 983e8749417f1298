"""Laws that wrap other laws."""
