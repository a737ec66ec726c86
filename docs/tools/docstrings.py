"""mkdocstrings reads the source, but declared options join a function's docstring only on import."""

import inspect

import griffe


class ImportedDocstrings(griffe.Extension):
    def on_function_instance(self, *, func: griffe.Function, **_: object) -> None:
        if func.docstring and any(each.callable_path.endswith(".documented") for each in func.decorators):
            func.docstring.value = inspect.getdoc(griffe.dynamic_import(func.path)) or ""
