"""Runs each block of code in the gallery, and puts the figure that it draws below it."""

import itertools
import re
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt

BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


def add_pictures(app, page, source):
    if page != "gallery":
        return
    matplotlib.use("agg")
    folder = Path(app.srcdir, "generated")
    folder.mkdir(exist_ok=True)
    scope, numbers = {}, itertools.count(1)

    def with_picture(block):
        exec(compile(block[1], "gallery.md", "exec"), scope)
        if not plt.get_fignums():
            return block[0]
        picture = f"gallery-{next(numbers)}.png"
        plt.gcf().savefig(folder / picture, dpi=130)
        plt.close("all")
        heading = re.findall(r"^#+ (.*)", block.string[: block.start()], re.MULTILINE)[-1]
        return f"{block[0]}\n\n![{heading}](generated/{picture})"

    source[0] = BLOCK.sub(with_picture, source[0])


def setup(app):
    app.connect("source-read", add_pictures)
    return {"parallel_read_safe": True}
