"""The six-muscle knee of Fleischer 2007."""
