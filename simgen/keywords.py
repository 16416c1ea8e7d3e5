"""Typed keywords that `help` and a notebook's completion can see."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar, get_args, get_type_hints

Function = TypeVar("Function", bound=Callable[..., Any])


def listed_keywords(function: Function) -> Function:
    """List the keys of `**options: Unpack[SomeTypedDict]` in the signature, each as `key=...`."""
    signature = inspect.signature(function)
    *named, options = signature.parameters.values()
    (keys,) = get_args(options.annotation)
    listed = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=..., annotation=hint)
        for name, hint in get_type_hints(keys).items()
    ]
    function.__signature__ = signature.replace(parameters=[*named, *listed])  # type: ignore[attr-defined]
    return function
