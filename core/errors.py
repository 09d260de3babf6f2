"""The two ways in which a computation stops early."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the cure."""


class Cancelled(Exception):
    """The user asked to stop."""
