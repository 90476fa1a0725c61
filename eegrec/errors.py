"""The error that users can put right themselves."""


class InputError(ValueError):
    """A file, recipe or argument cannot be used. The message gives the cause and the remedy."""
