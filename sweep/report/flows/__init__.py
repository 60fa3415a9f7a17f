"""The flow diagram: its arrows, their groups, their places, and the drawing."""
