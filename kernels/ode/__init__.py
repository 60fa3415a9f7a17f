"""Time integration, and the outputs that are read off a trajectory."""
