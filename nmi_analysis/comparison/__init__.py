"""Several models on the same trials, beside a baseline and controls."""
