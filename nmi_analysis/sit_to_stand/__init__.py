"""A reference knee torque for rising from a seat, from angles alone."""
