"""Reading what users write. Nothing read here is ever executed."""
