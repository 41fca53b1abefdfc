"""The virtual wearer: their limbs, muscles, movements and EMG."""
