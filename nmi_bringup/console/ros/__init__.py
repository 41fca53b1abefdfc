"""The console's node, and what it does to the graph for the operator."""
