"""Writes a page of the reference for each public name, from its signature and docstring.

The pages are named as users write the calls (`df.meta.pool`), which autodoc cannot do.
"""

import inspect
import re
import textwrap
from pathlib import Path

import pandas as pd
from sphinx.ext.napoleon import Config, NumpyDocstring

import metapandas as mp

NAPOLEON = Config(napoleon_use_param=False, napoleon_use_rtype=False, napoleon_use_keyword=False)


def public(space):
    names = getattr(space, "__all__", None) or dir(space)
    return {name: inspect.getattr_static(space, name, None) or getattr(space, name)
            for name in names if not name.startswith("_")}  # fmt: skip


def sections():
    """Each section's title, the prefix of its names, and its members."""
    accessor = pd.DataFrame().meta
    package = public(mp)
    spaces = {
        ("Verbs", "df.meta"): public(type(accessor)),
        ("Plots", "df.meta.plot"): public(type(accessor.plot)),
        ("Functions and classes", "mp"): package,
        ("Power", "mp.power"): public(mp.power),
    }
    for (title, prefix), members in spaces.items():
        yield title, prefix, {name: member for name, member in members.items() if callable(member)}


def signature_of(function):
    """The signature without `self` and the annotations, which the docstring puts in words."""
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return str(inspect.Signature(bare))


def entry(name, member, kind="function"):
    """The description of a function, of an attribute, or of a class with its members."""
    body = str(NumpyDocstring(inspect.getdoc(member) or "", NAPOLEON)).replace(" -- ", " – ")
    if inspect.isclass(member):
        own = {} if issubclass(member, BaseException) else public(member)
        body = "\n".join([body, "", *(entry(*item, "method") for item in own.items())])
        head = f"class:: {name}"
    elif callable(member):
        head = f"{kind}:: {name}{signature_of(member)}"
    else:
        head = f"attribute:: {name}"
    return f".. py:{head}\n\n{textwrap.indent(body, '   ')}\n"


def write(path, text):
    """An unchanged page keeps its date, so that Sphinx does not read it again."""
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        path.write_text(text, encoding="utf-8")


def write_pages(app):
    folder = Path(app.srcdir, "generated")
    folder.mkdir(exist_ok=True)
    for _, prefix, members in sections():
        for name, member in members.items():
            title = f"{prefix}.{name}"
            head = f"{title}\n{'=' * len(title)}\n\n.. py:currentmodule:: {prefix}\n\n"
            write(folder / f"{title}.rst", head + entry(name, member))


def summary_of(member):
    return " ".join(re.split(r"\n\n", inspect.getdoc(member))[0].split())


def list_pages(app, page, source):
    """Ends the reference's own page with a table of each section."""
    if page != "reference":
        return
    for title, prefix, members in sections():
        pages = {name: f"generated/{prefix}.{name}" for name in members}
        rows = [
            f"| [`{prefix}.{name}`]({pages[name]}.rst) | {summary_of(member)} |"
            for name, member in members.items()
        ]
        table = ["", f"## {title}", "", "| Name | What it does |", "|---|---|", *rows, ""]
        source[0] += "\n".join([*table, "```{toctree}", ":hidden:", *pages.values(), "```", ""])


def find_nearby(app, env, node, content):
    """Resolves a name under See Also that belongs to another section, such as `plot.forest`."""
    python = env.get_domain("py")
    for prefix in ("df.meta", "df.meta.plot", "mp"):
        target = f"{prefix}.{node['reftarget']}"
        if node.get("refdomain") == "py" and target in python.objects:
            return python.resolve_xref(
                env, node.get("refdoc", "reference"), app.builder, "obj", target, node, content
            )
    return None


def setup(app):
    app.connect("builder-inited", write_pages)
    app.connect("source-read", list_pages)
    app.connect("missing-reference", find_nearby)
    return {"parallel_read_safe": True}
