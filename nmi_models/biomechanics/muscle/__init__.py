"""Muscle physiology: activation, force curves and the Hill model."""
