"""Every use of a part of formulaic that it does not export.

Its public interface evaluates and encodes in one step, which leaves no place to check the values.
"""

from collections.abc import Mapping
from typing import Any

from .extras import require


def _module(name: str) -> Any:
    return require(f"formulaic.utils.{name}", "A formula")


def evaluate(
    code: str, columns: Mapping[str, Any], functions: Mapping[str, Any], state: dict[str, Any]
) -> tuple[dict[Any, Any], Any]:
    """The columns that `code` gives, a single one under the key None, and how to encode them.

    Transforms such as `scale` learn into an empty `state`, and reuse a filled one.
    """
    layered = _module("layered_mapping").LayeredMapping
    context = layered(layered(columns, name="data"), functions)  # Q() reads the layer by its name
    result = _module("stateful_transforms").stateful_eval(code, context, None, state, None)
    metadata = getattr(result, "__formulaic_metadata__", None)
    result = _module("cast").as_columns(result)
    result = getattr(result, "__wrapped__", result)
    if not isinstance(result, dict):
        return {None: result}, metadata
    return {key: part for key, part in result.items() if not str(key).startswith("__")}, metadata


def is_categorical(metadata: Any) -> bool:
    return metadata is not None and metadata.kind.value == "categorical"
