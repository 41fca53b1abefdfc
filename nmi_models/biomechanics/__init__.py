"""Muscles, tendons, their paths, anatomy files and rigid bodies. Nothing here is fitted."""
