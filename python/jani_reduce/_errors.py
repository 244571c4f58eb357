"""The package's exceptions."""


class Error(Exception):
    """A failure of jani-reduce. The message gives the file, the place, the cause and a way forward."""


class InputError(Error):
    """The model or the arguments are wrong, or a file cannot be read or written."""


class LimitError(Error):
    """A limit on states, memory, disk space or nesting was reached."""


for _class in (Error, InputError, LimitError):
    _class.__module__ = "jani_reduce"
