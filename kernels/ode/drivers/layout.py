"""Rows and codes that the compiled drivers share with the Python around them."""

# Rows of a driver's output, before the records. A state is counted from 1, and 0 is none.
# Unless the outcome is SOLVED, it arose in the state CULPRIT at TIME.
OUTCOME, CULPRIT, TIME, NEGATIVE, STRAIN, RECORDS = range(6)

SOLVED, NOT_FINITE, OVERFLOWS, BLOWS_UP, STEP_TOO_SMALL, TOO_MANY_STEPS, CRAWLS = range(7)
STIFF, UNSTABLE, TOO_MANY_SWITCHES, UNDERFLOWS = range(7, 11)
# For the first two CULPRIT is an event, and for the others a gate.
FIRES_ENDLESSLY, TRIGGER_UNDEFINED, CHATTERS, CANNOT_SLIDE = range(11, 15)
