"""The verbs that put a frame before readers: as a table of text, and as a table in Word."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from metapandas._arguments import flag, fraction, number
from metapandas._errors import MetaError
from metapandas._plots.drawing.wording import pair_of_names
from metapandas._report.document import Document, FilePath
from metapandas._report.tables.rows import DEFAULT_ARMS, Style
from metapandas._report.tables.tabulate import as_printed, table_of
from metapandas._verbs.verb import verb


@verb("analysis")
def table(
    frame: pd.DataFrame,
    /,
    *,
    arms: Sequence[str] = DEFAULT_ARMS,
    decimals: int | None = None,
    full: bool = False,
    level: float | None = None,
) -> pd.DataFrame:
    """Turn a result, or a frame of studies, into the table that a paper prints.

    Columns that say nothing are left out, and your own columns are kept. No p-value is rounded
    across 0.05, and no limit onto the null value.

    Parameters
    ----------
    arms : list of str, default ("Treatment", "Control")
        The names of group 1 and group 2 in the headings.
    decimals : int, optional
        Those of the estimates and their limits. By default, enough to show the interval's width.
    full : bool, default False
        Also show standard errors, test statistics and the analysis scale.
    level : float, optional
        The coverage with which the intervals were computed. It is read from the standard errors,
        so only `heterogeneity`, `bayes` and other results without them need it: their headings
        otherwise say just "CI". The intervals of single studies are computed at this level.

    Returns
    -------
    DataFrame
        The same rows, with headings in words and every cell as text.

    See Also
    --------
    to_docx : Write the table to a Word file.
    report : The tables of a whole analysis in one document.

    Examples
    --------
    >>> mp.load("book_counts").meta.effects("OR").meta.pool().meta.table().iloc[:, :4]
                Model Studies Participants  Odds ratio (95% CI)
    0    Fixed effect       6        1,380  0.48 (0.36 to 0.66)
    1  Random effects       6        1,380  0.56 (0.36 to 0.89)
    """
    if decimals is not None:
        decimals = int(number("decimals", decimals, range(13).__contains__, "from 0 to 12"))
    style = Style(
        level=None if level is None else fraction("level", level),
        arms=pair_of_names("arms", arms, '``arms=("Vaccine", "Placebo")``'),
        full=flag("full", full),
        decimals=decimals,
    )
    cells = {column.heading: column.cells for column in table_of(frame, style).columns}
    return pd.DataFrame(cells, index=pd.RangeIndex(len(frame)), dtype=str)


@verb("text")
def to_docx(frame: pd.DataFrame, /, path: FilePath, *, caption: str = "") -> None:
    """Write the frame as a table in a Word file.

    A result or a frame of effects is written as `table` prints it, and any other frame as it is.
    A wide table gets a landscape page, and one too wide even for that continues below.

    Parameters
    ----------
    path : str or path
        The file to write.
    caption : str, optional
        The words above the table.

    See Also
    --------
    table : Choose the names of the arms, the decimals and the columns first.
    report : The whole analysis as a Word file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> pooled = mp.load("book_counts").meta.effects("OR").meta.pool()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     pooled.meta.to_docx(pathlib.Path(folder, "pooled.docx"), caption="Mortality")
    """
    printed = as_printed(frame)
    if not printed.columns:
        raise MetaError("The frame has no columns, so there is no table to write.")
    Document([replace(printed, caption=str(caption))]).write("docx", path)
