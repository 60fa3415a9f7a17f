"""What was meant by text that cannot be read, and doubts about text that can."""
