"""`planar-body`: motion predicted by a dynamic model of the whole body."""
