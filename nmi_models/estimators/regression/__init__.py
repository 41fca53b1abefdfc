"""Models that know no anatomy: any channels, to any targets."""
