"""Gathers the sources of the site in build/docs, laid out as in the checkout so that links work in both."""

import re
import shutil
from pathlib import Path

import reference

ROOT = Path(__file__).resolve().parents[2]
SOURCES = ROOT / "build" / "docs"
_PAGES = ("README.md", "CONTRIBUTING.md", "data/*.md", "docs/*.md", "reports/**/*.md")
_LINK = re.compile(r"\]\((?!https?:|#)([^)#]+)")


def _write(name: Path | str, content: bytes) -> None:
    (SOURCES / name).parent.mkdir(parents=True, exist_ok=True)
    (SOURCES / name).write_bytes(content)


def _plain_bars(text: str) -> str:
    """In a table's code spans GitHub needs a backslash before |, which Python-Markdown would print."""
    return re.sub(r"`[^`\n]+`", lambda code: code[0].replace(r"\|", "|"), text)


def main() -> None:
    shutil.rmtree(SOURCES, ignore_errors=True)
    pages = {path: path.read_text("utf-8") for pattern in _PAGES for path in ROOT.glob(pattern)}
    for page, text in pages.items():
        _write(page.relative_to(ROOT), _plain_bars(text).encode())
        for link in _LINK.findall(text):
            if not (target := (page.parent / link).resolve()).is_file():
                raise SystemExit(f"{page.relative_to(ROOT)} links to {link}, which is not a file.")
            if target not in pages:
                _write(target.relative_to(ROOT), target.read_bytes())
    _write("site.css", Path(__file__).with_name("site.css").read_bytes())
    _write("reference/commands.md", "\n".join(reference.commands()).encode())
    _write("reference/api.md", "\n".join(reference.api()).encode())


if __name__ == "__main__":
    main()
