"""Offline studies and their plots. Nothing here runs in the control loop."""
