"""The simulated robots, and their drives and sensors."""
