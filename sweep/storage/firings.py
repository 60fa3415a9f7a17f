"""The stored times at which events fire."""

from sweep.storage.folder import Folder
from sweep.storage.tables import FiringRow, read_rows

# In place of a run's number: the set that has the model's own values.
OWN_VALUES = -1
# More marks than this would run together. Such an event has one row, with no time.
MOST_FIRINGS = 100


def stored_firings(folder: Folder) -> list[FiringRow]:
    """Empty for a study with no events or no series, which has no such table."""
    try:
        return read_rows(FiringRow, folder.table("events"))
    except (OSError, ValueError):
        return []
