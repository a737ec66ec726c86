"""The one exception that mmr2 raises on purpose."""


class InputError(ValueError):
    """An input or option cannot be used.

    The message names the file, the line or column, what was found and what to do.
    """
