"""A model and its properties as plain data, from which the native half can open it any number of times."""

import os
from dataclasses import dataclass, replace
from typing import Any

from . import _arguments, _from_storm, _properties
from ._errors import InputError
from ._from_storm import Export
from ._properties import Questions
from ._storm_text import is_property, needs_jani


@dataclass(frozen=True)
class Source:
    """What to read. It holds no object of stormpy's, so it can be pickled."""

    model: str | Export
    format: str | None
    net: str | None
    constants: list[tuple[str, str]]
    property_file: str | None
    formulas: list[tuple[str | None, str, str]]
    """Each with its name if it has one, its text, and what messages call it."""

    @property
    def is_exact(self) -> bool:
        return isinstance(self.model, Export) and self.model.is_exact

    def anchored(self) -> "Source":
        """The same source, whatever the working directory is later."""
        model = os.path.abspath(self.model) if isinstance(self.model, str) and self.model != "-" else self.model
        return replace(self, model=model, property_file=self.property_file and os.path.abspath(self.property_file))


def _split(model: Any) -> tuple[Any, list[Any]]:
    """`parse_jani_model`, `instantiate_constants` and `to_jani` return a model together with its properties."""
    is_pair = isinstance(model, tuple) and len(model) == 2 and isinstance(model[1], list)
    if is_pair and all(map(is_property, model[1])):
        return model[0], model[1]
    return model, []


def source(
    argument: str, model: Any, constants: object, questions: Questions, format: object = None, net: object = None
) -> Source:
    """`argument` is the name under which the model was given."""
    model, own_properties = _split(model)
    model = _from_storm.unwrapped(model)
    own_properties = [own for own in own_properties if all(own is not given.formula for given in questions.formulas)]
    formulas = _properties.extended(questions.formulas, f"{argument}[1]", own_properties)

    texts = []
    jani_properties = {}
    for given in formulas:
        if given.name and _from_storm.is_jani(model) and is_property(given.formula) and needs_jani(given.formula):
            if given.name in jani_properties:
                raise InputError(f"{given.origin}: two properties are named `{given.name}`\n  hint: rename one")
            jani_properties[given.name] = given.formula
        else:
            texts.append((given.name, given.text(), given.origin))

    values = _arguments.constants(constants)
    format = _arguments.optional_text("format", format)
    net = _arguments.optional_text("net", net)
    if isinstance(model, str | os.PathLike):
        return Source(_arguments.path(argument, model), format, net, values, questions.file, texts)
    export = _from_storm.export(model, jani_properties)
    if export is None:
        raise InputError(
            f"{argument}: this {type(model).__name__} is no model\n"
            "  hint: give a path, or stormpy's PRISM program, JANI model or sparse model"
        )
    return Source(export, export.format, net, values, questions.file, texts)
