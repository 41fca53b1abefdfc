"""Reading users' files within limits, and writing results without losing anything."""
