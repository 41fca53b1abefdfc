"""The one causal path from EMG to a model's outputs, live and offline."""
