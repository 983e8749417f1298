"""Declaring a family of the catalogues."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..laws.blueprint import Blueprint
from .docstrings import describe
from .families import Family
from .pickling import Recipe, by_name


def declare_by(
    family_of: Callable[[Blueprint, Recipe, str], Family],
    name: str,
    blueprint: Blueprint,
    summary: str,
    **traits: Any,
) -> Any:
    """The family that the package exports under `name`. The catalogue states its class."""
    blueprint = replace(blueprint, name=name, **traits)
    return family_of(blueprint, by_name(name), describe(blueprint, summary))
