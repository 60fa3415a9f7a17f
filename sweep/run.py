"""`python -m sweep.run STUDY`, the same as `sweep run STUDY`."""

import sys

from sweep.cli import main

if __name__ == "__main__":
    sys.argv.insert(1, "run")
    sys.exit(main())
