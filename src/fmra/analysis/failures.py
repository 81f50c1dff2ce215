"""The failures that a user can put right, and what to say about each."""

from fmra.errors import InputError

EXPLAINED = (InputError, MemoryError, OSError)


def explain(error: InputError | MemoryError | OSError) -> str:
    """The cause and the remedy."""
    if isinstance(error, MemoryError):
        return "Out of memory. Crop or bin the observations, or give the job more memory."
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return (
            f"{place}{error.strerror or error}. "
            "Check the path, its permissions and the free space on the disk."
        )
    return str(error)
