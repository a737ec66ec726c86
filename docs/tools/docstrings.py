"""Prepares docstrings for mkdocstrings, which reads the source without importing it."""

import inspect
import re

import griffe


class Docstrings(griffe.Extension):
    def on_function_instance(self, *, func: griffe.Function, **_: object) -> None:
        if func.docstring is None:
            return
        # Declared options join a docstring only on import.
        if any(each.callable_path.endswith(".documented") for each in func.decorators):
            func.docstring.value = inspect.getdoc(griffe.dynamic_import(func.path)) or ""
        # The first of {"a", "b"} would be shown as the default, whatever the signature says.
        func.docstring.value = re.sub(
            r"(?<= : )\{(.+?)\}", lambda choices: choices[1].replace(", ", " | "), func.docstring.value
        )
