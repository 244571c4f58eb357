"""Results on their way to stormpy, which is imported only when it is needed."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ._errors import Error, InputError

_DECLARATION = re.compile(r"^const (\w+) (\w+);$", re.MULTILINE)
_NUMBER = r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_LITERALS = {"bool": "true|false", "int": r"-?\d{1,18}", "double": f"{_NUMBER}(/{_NUMBER})?"}


def _stormpy() -> Any:
    try:
        import stormpy
    except ImportError as error:
        raise Error("this needs stormpy\n  hint: pip install 'jani-reduce[stormpy]'") from error
    return stormpy


def _with_values(properties: str, constants: Iterable[tuple[str, str]]) -> str:
    """Gives values to constants that the text of a property file declares."""
    kinds = {name: kind for kind, name in _DECLARATION.findall(properties)}
    for name, value in constants:
        # A name that is a keyword of a checker was written with an underscore after it.
        written = name if name in kinds else name + "_"
        if written not in kinds:
            raise InputError(
                f"constants: `{name}` is not open\n  hint: the open ones are: {', '.join(kinds) or 'none'}"
            )
        kind = kinds[written]
        if kind == "int":
            value = value.removesuffix(".0")
        if not re.fullmatch(_LITERALS[kind], value):
            raise InputError(f"constants: `{name}` is {value:.60}\n  hint: give a value of the type {kind}")
        properties = properties.replace(f"const {kind} {written};\n", f"const {kind} {written} = {value};\n", 1)
    return properties


def load(
    path: Path, exact: bool, constants: Iterable[tuple[str, str]] = (), variables: bool = False
) -> tuple[Any, list[Any]]:
    """Reads a UMB file, and the properties beside it in their order."""
    stormpy = _stormpy()
    beside = path.with_suffix(".props")
    text = _with_values(beside.read_text(encoding="utf-8") if beside.exists() else "", constants)
    options = stormpy.io.UmbImportOptions()
    options.build_state_valuations = variables
    options.value_type = stormpy.io.UmbImportValueType.RATIONAL if exact else stormpy.io.UmbImportValueType.DOUBLE
    try:
        properties = stormpy.parse_properties(text) if text else []
        return stormpy.build_model_from_umb(path, options=options), list(properties)
    except Exception as error:
        raise Error(f"Storm cannot load the result: {error}\n  hint: select other properties") from error
