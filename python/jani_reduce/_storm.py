"""Models on their way from and to stormpy, which is imported only here, and only when it is needed."""

import sys
from pathlib import Path
from typing import Any

from ._errors import Error, InputError


def is_model(source: object) -> bool:
    return "stormpy" in sys.modules and hasattr(source, "is_sparse_model")


def _stormpy() -> Any:
    try:
        import stormpy
    except ImportError as error:
        raise Error("this needs stormpy\n  hint: pip install 'jani-reduce[stormpy]'") from error
    return stormpy


def export(model: Any, folder: Path) -> Path:
    """Writes a model with the numbers of its states, and its doubles or fractions bit for bit."""
    kinds = {
        "symbolic": not model.is_sparse_model,
        "parametric": model.is_sparse_model and model.supports_parameters,
        "interval": model.is_sparse_model and model.supports_uncertainty,
        "partially observable": model.is_sparse_model and model.is_partially_observable,
    }
    for kind in (kind for kind, holds in kinds.items() if holds):
        raise InputError(f"{kind} models are not supported\n  hint: build a sparse DTMC, CTMC, MDP or MA")
    # Storm cannot write fractions to UMB, and leaves rewards on branches out of DRN.
    if model.is_exact and any(reward.has_transition_rewards for reward in model.reward_models.values()):
        raise InputError("an exact model cannot bring rewards on branches\n  hint: make them state-action rewards")
    io, path = _stormpy().io, folder / ("model.drn" if model.is_exact else "model.umb")
    try:
        (io.export_to_drn if model.is_exact else io.export_to_umb)(model, path)
    except Exception as error:
        raise InputError(f"Storm cannot export the model: {error}") from error
    return path


def load(path: Path, exact: bool) -> tuple[Any, list[Any]]:
    """Reads a UMB file, and the properties beside it in their order."""
    stormpy, beside = _stormpy(), path.with_suffix(".props")
    options = stormpy.io.UmbImportOptions()
    options.build_state_valuations = False
    options.value_type = stormpy.io.UmbImportValueType.RATIONAL if exact else stormpy.io.UmbImportValueType.DOUBLE
    try:
        properties = stormpy.parse_properties(beside.read_text(encoding="utf-8")) if beside.exists() else []
        return stormpy.build_model_from_umb(path, options=options), list(properties)
    except Exception as error:
        raise Error(f"Storm cannot load the result: {error}\n  hint: select other properties") from error
