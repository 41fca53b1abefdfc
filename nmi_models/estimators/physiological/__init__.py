"""Models built from muscles and geometry."""
