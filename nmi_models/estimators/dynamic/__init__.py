"""Dynamic decoders from EMG to force, after Huang 2020."""
