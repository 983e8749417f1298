"""Optional packages, imported when first used."""

import importlib
from typing import Any

_EXTRAS = {
    "arviz": "arviz",
    "arviz_stats": "bayes",
    "formulaic": "frames",
    "hypothesis": "testing",
    "matplotlib": "plot",
    "mpmath": "testing",
    "narwhals": "frames",
    "pandas": "frames",
    "tqdm": "progress",
}


def require(module: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        extra = _EXTRAS[package]
        raise ImportError(
            f"{purpose} needs {package.replace('_', '-')}. Install scipy-lindleyext with its "
            f"{extra!r} extra: in a checkout, pip install '.[{extra}]'."
        ) from error
