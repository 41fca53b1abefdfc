"""Locomotion modes, told from windows of EMG."""
