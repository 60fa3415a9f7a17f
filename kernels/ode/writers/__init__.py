"""What writes a kernel's source from a problem and a scheme."""
