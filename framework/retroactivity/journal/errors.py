"""Why a journal cannot be opened, read or written. None of these leaves the file changed."""

import os
import sqlite3

from retroactivity.errors import RetroactivityError

# Python 3.10 gives no error codes. These messages blame the file, and others its surroundings.
_DAMAGE = ("malformed", "corrupt", "no such", "unsupported file format", "decode", "vtable")


class JournalError(RetroactivityError):
    """The base of a journal's errors. Raised itself if a sound file cannot be read here and now."""


class JournalNotFound(JournalError, FileNotFoundError):
    """There is no file to open read-only, or no folder in which to create one."""


class JournalExists(JournalError, FileExistsError):
    """There is a file already where `carry_over` was to write a new one."""


class JournalLocked(JournalError, OSError):
    """The file has a writer already."""


class NotAJournal(JournalError, ValueError):
    """The file is another program's."""


class JournalDamaged(JournalError, ValueError):
    """A part of the file is missing, or is not as it was written."""


class JournalTooNew(JournalError, ValueError):
    """The file has the format of a later release."""


class WrongTimeline(JournalError, ValueError):
    """The file was written for another class of timeline, or for other options."""


class WriteFailed(JournalError, OSError):
    """An edit was undone, because the disk failed or the journal is closed or read-only."""


def explained(path: str, error: Exception) -> JournalError:
    """Return the error that stands for one that SQLite raised while it read the file."""
    if "not a database" in str(error):
        return NotAJournal(f"{path} is not a journal, or is damaged: {error}")
    # Python 3.10 drops a message that quotes damaged bytes, and others fail to decode it.
    is_dropped = type(error) is sqlite3.DatabaseError and not str(error)
    is_garbled = is_dropped or isinstance(error, UnicodeDecodeError)
    if is_garbled or any(word in str(error) for word in _DAMAGE):
        return JournalDamaged(f"{path} is damaged: {error}")
    if "readonly" in str(error) and os.path.exists(f"{path}-journal"):
        return JournalError(
            f"{path} cannot be read until someone who may write it has opened it, as another "
            f"program died while changing it. Or open a copy of it, made with {path}-journal"
        )
    return JournalError(f"{path} cannot be read: {error}")
