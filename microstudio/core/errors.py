"""The one exception that users are meant to see."""


class MicroStudioError(ValueError):
    """A fault in the input or the request. The message is one line: the cause, then the way out."""
