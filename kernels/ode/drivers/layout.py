"""Rows and codes that the compiled drivers share with the Python around them."""

# Rows of a driver's output, before the records.
OUTCOME, NEGATIVE, STRAIN, RECORDS = range(4)

SOLVED, NOT_FINITE, STEP_TOO_SMALL, TOO_MANY_STEPS, STIFF, UNSTABLE, TOO_MANY_SWITCHES = range(7)
