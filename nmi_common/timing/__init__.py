"""Clocks, lockstep, rates and scheduling."""
