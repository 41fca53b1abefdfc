"""Muscle paths: waypoints on a skeleton, and the splines that stand in for them."""
