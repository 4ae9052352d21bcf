"""Playing movies, and their evidence over time."""
