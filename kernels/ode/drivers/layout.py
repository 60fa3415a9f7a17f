"""Rows and codes that the compiled drivers share with the Python around them."""

# Rows of a driver's output, before the records.
OUTCOME, NEGATIVE, STRAIN, RECORDS = range(4)

SOLVED, NOT_FINITE, STEP_TOO_SMALL, TOO_MANY_STEPS, STIFF, UNSTABLE, TOO_MANY_SWITCHES = range(7)

# Rows of `marks`: each watch's best key and its value, each sample's next index and time.
BEST, KEPT, INDEX, DUE = range(4)
# Items of `place`: the lane's column, and its segment's number, end and middle.
OWNER, SEGMENT, STOP, MODE = range(4)
