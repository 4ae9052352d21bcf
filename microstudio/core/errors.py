"""The exceptions that users are meant to see."""


class MicroStudioError(ValueError):
    """A fault in the input or the request. The message is one line: the cause, then the way out."""


class TooLarge(MicroStudioError):
    """It needs more memory than is free."""


class ChoiceNeeded(MicroStudioError):
    """A file can be read in several ways. `choices` holds a label for each, with the value of `option` for it."""

    def __init__(
        self, message: str, question: str = "", option: str = "", choices: dict[str, str] | None = None
    ) -> None:
        super().__init__(message)
        self.question, self.option, self.choices = question, option, choices or {}
