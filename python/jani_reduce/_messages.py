"""Words the library's errors and warnings, which speak of the command line's options, for the package's arguments."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_LOGGER = logging.getLogger("jani_reduce")

_SWITCHES = {"actions", "fractions", "keep_type", "map", "minimal"}
_ARGUMENTS = {
    "c": "constants",
    "e": "equivalence",
    "from": "format",
    "label": "labels",
    "p": "properties",
    "prop": "props",
    "to": "format",
}
_CHOICES = {
    "checker": "storm|prism",
    "equivalence": "weak|naive|strong|none",
    "format": r"(prism|storm|drn|umb|jani|imca|aut|pexp)(-[a-z]+)?",
    "strategy": "auto|plain|pruned|compose|symbolic",
    "view": "closed|open",
}
# Ways forward for which the package has no argument.
_UNAVAILABLE = ("; --label-file names one", ", or name it with --label-file")

_USERS_WORDS = r'(?P<quoted>`[^`\n]*`|"[^"\n]*"|^ +\| .*$)'
_OPTION = r"(?<![^\s(])(--(?P<long>[a-z]+(-[a-z]+)*)|-(?P<short>[cep]))(?![^\s,;:)])"
_PARTS = re.compile(f"{_USERS_WORDS}|{_OPTION}(?= (?P<next>\\S+)|)", re.MULTILINE)

# A label that Storm has named after its condition is reached only through the properties.
_RENAMING = re.compile(r"the (property `|label `!?\().*` is written as `\w+`, to suit the format")

_names_are_kept: ContextVar[bool] = ContextVar("names_are_kept", default=False)


def _argument(option: str, following: str) -> tuple[str, str]:
    """How an option is written in Python, and how much of the following word is its value."""
    name = _ARGUMENTS.get(option, option.replace("-", "_"))
    word = following.rstrip(",;:)")
    if name in _SWITCHES:
        return f"{name}=True", ""
    if name in _CHOICES and re.fullmatch(_CHOICES[name], word):
        return f'{name}="{word}"', word
    if name == "constants" and "=" in word:
        settings = (setting.partition("=") for setting in word.split(","))
        entries = ", ".join(f'"{constant}": {value}' for constant, _, value in settings)
        return f"constants={{{entries}}}", word
    if name == "labels" and following.endswith((":", ",")):
        return f'labels["{word}"]', word
    return f"{name}=", word if word.isupper() else ""


def reworded(message: str) -> str:
    """The message with arguments in the places of options. What it quotes of the user's input stays as it is."""
    for phrase in _UNAVAILABLE:
        message = message.replace(phrase, "")
    pieces = []
    end = 0
    for found in _PARTS.finditer(message):
        if found["quoted"] or found.start() < end:
            continue
        argument, value = _argument(found["long"] or found["short"], found["next"] or "")
        pieces += [message[end : found.start()], argument]
        end = found.end() + (len(value) + 1 if value else 0)
    return "".join(pieces) + message[end:]


def of_lifting(message: str, source: object) -> str:
    """The library has no names for what it gets from memory."""
    if message.startswith("the values: "):
        return "result: " + message.removeprefix("the values: ").replace(" in the model:", ":")
    if message.startswith("the model: ") and isinstance(source, str):
        return f"{source} has changed since it was reduced: " + message.removeprefix("the model: ")
    return message


def log(level: str, message: str) -> None:
    """Passes on a message of the library."""
    if _names_are_kept.get() and _RENAMING.fullmatch(message):
        return
    getattr(_LOGGER, level)("%s", reworded(message))


@contextmanager
def keeping_property_names() -> Iterator[None]:
    """For writing a file that the user never sees, and whose properties get their own names back."""
    token = _names_are_kept.set(True)
    try:
        yield
    finally:
        _names_are_kept.reset(token)
