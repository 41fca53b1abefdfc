"""Muscle synergies across conditions, and their figure."""
