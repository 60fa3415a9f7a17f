"""The output language, and its evaluation for any number of sets."""
