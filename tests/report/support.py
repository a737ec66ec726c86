import html
import re

import mmr2

CSS = "css selector"


def words(path):
    """The text of a page, without its scripts and styles."""
    text = re.sub(r"<(script|style).*?</\1>", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())


def page_of(result, folder, **options):
    return words(mmr2.write_results(result, folder, **options) / "report.html")


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }
