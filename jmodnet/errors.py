"""The errors that users are meant to see."""


class InputError(ValueError):
    """A file, table or option cannot be used. The message gives the place, cause and way out."""


class SamplingError(RuntimeError):
    """The sampler cannot go on. The message gives the cause."""
