"""What a run can raise or warn of, besides bad input."""


class RunError(RuntimeError):
    """The run could not finish, or a folder holds one that did not. Finished parts are kept."""


class StudyWarning(UserWarning):
    """Something about the results that their reader should know."""
