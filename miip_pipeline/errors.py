"""The errors that are a user's to fix. The command line prints their message and no traceback."""


class MiipError(Exception):
    """Bad input or an impossible request. The message names the cause and the remedy."""
