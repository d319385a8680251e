"""The error that is ours."""


class InputError(ValueError):
    """Its message names the cause and the remedy, so `read` passes it on as it is."""
