"""Failures that a user can mend."""


class SubpennyError(Exception):
    """Its text is one line that names the cause. The command line prints it with no traceback."""


class StoreError(SubpennyError):
    """The data directory cannot be opened, read or written."""


class UnavailableError(SubpennyError):
    """A service in another process cannot be reached."""
