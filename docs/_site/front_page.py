"""Makes the README the site's front page, and its table of pages the site's navigation."""

import re
from pathlib import Path

README = Path(__file__).parents[2] / "README.md"
LINK = re.compile(r"\]\((?!https?:|#)([^)]+)\)")


def navigation(readme):
    """A table of contents for each row of the table under "Manual"."""
    for topic, cell in re.findall(r"^\| (.+?) \| (.+) \|$", readme.partition("## Manual")[2], re.M):
        pages = re.findall(r"\[([^]]+)\]\(docs/([\w-]+)\.md\)", cell)
        entries = [f"{text[0].upper()}{text[1:]} <{page}>" for text, page in pages]
        if entries:
            yield "\n".join(["```{toctree}", ":hidden:", f":caption: {topic}", *entries, "```"])


def from_docs(link):
    """A link of the README, as seen from the folder of the manual."""
    path = link[1]
    return f"]({path.removeprefix('docs/') if path.startswith('docs/') else f'../{path}'})"


def show_readme(app, page, source):
    if page == "index":
        app.env.note_dependency(README)
        readme = README.read_text(encoding="utf-8")
        source[0] = "\n\n".join([LINK.sub(from_docs, readme), *navigation(readme)])
    else:
        source[0] = source[0].replace("](../README.md", "](index.md")


def setup(app):
    app.connect("source-read", show_readme)
    return {"parallel_read_safe": True}
