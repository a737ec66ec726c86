"""Notebook display shared by the result classes."""

from collections.abc import Iterable
from html import escape

import pandas as pd

from mmr2.notes import Note

_WARNING = "<strong>Warning.</strong> "


def notebook_html(summary: str, *tables: pd.DataFrame, notes: Iterable[str] = ()) -> str:
    parts = [f"<p><strong>{escape(summary)}</strong></p>"]
    parts += [table.to_html(index=False, max_rows=20, float_format="{:.4g}".format) for table in tables]
    items = "".join(
        f"<li>{_WARNING * (isinstance(note, Note) and note.is_warning)}{escape(note)}</li>" for note in notes
    )
    return "".join(parts) + (f"<ul>{items}</ul>" if items else "")
