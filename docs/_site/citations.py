"""Links each "Author (year)" in a page or a docstring to its entry in the bibliography.

The pages then need no markup for citations. One that the bibliography lacks is a warning.
"""

import re
import unicodedata

from docutils import nodes
from sphinx.util import logging
from sphinx.util.nodes import make_refnode

NAME = r"(?:[Vv]an (?:den |der )?)?[A-ZÅÖ][\w'’-]+"
CITATION = re.compile(
    rf"(?P<authors>{NAME}(?:,\s{NAME})*(?:,?\sand\s{NAME}|\set\sal\.)?)(?:'s?)?"
    r"\s\((?P<year>(?:19|20)\d\d)\)"
)
LOGGER = logging.getLogger(__name__)


def keys_of(citation):
    """The keys that it may have. The first capital word can be the start of the sentence."""
    for name in re.findall(NAME, citation["authors"]):
        plain = unicodedata.normalize("NFKD", re.sub(r"['’]s$", "", name)).lower()
        yield re.sub("[^a-z]", "", plain) + citation["year"]


def is_prose(text):
    unlinked = (nodes.literal, nodes.FixedTextElement, nodes.reference, nodes.title)
    return not isinstance(text.parent, unlinked) and not isinstance(text.parent.parent, unlinked)


def join_lines(paragraph):
    """Makes one text of the lines of a paragraph, since a citation can span two."""
    joined = []
    for child in paragraph.children:
        if joined and isinstance(child, nodes.Text) and isinstance(joined[-1], nodes.Text):
            child = nodes.Text(joined.pop() + child)
        joined.append(child)
    paragraph[:] = joined


def link_citations(app, doctree, page):
    if page == "bibliography":
        return
    for paragraph in doctree.findall(nodes.paragraph):
        join_lines(paragraph)
    entries = {entry.key: entry for entry in app.env.get_domain("cite").citations}
    for text in [text for text in doctree.findall(nodes.Text) if is_prose(text)]:
        pieces, done = [], 0
        for citation in CITATION.finditer(text):
            entry = next((entries[key] for key in keys_of(citation) if key in entries), None)
            if entry is None:
                LOGGER.warning("references.bib lacks %r", citation[0], location=page)
                continue
            label = nodes.Text(citation[0])
            link = make_refnode(app.builder, page, "bibliography", entry.citation_id, label)
            pieces += [nodes.Text(text[done : citation.start()]), link]
            done = citation.end()
        if pieces:
            text.parent.replace(text, [*pieces, nodes.Text(text[done:])])


def setup(app):
    app.connect("doctree-resolved", link_citations)
    return {"parallel_read_safe": True}
