"""What parts the yes from the no: distances, and a box."""
