"""`read_studies`: a user's file, as a frame."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from metapandas._errors import MetaError, choose, collecting, listing, warn
from metapandas._io.formats import read_source
from metapandas._io.limits import ADVICE
from metapandas._io.options import ReadOptions
from metapandas._io.source import Source, name_of

_MOST_PROBLEMS = 8


def read_studies(
    path: Source,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    header_line: int | None = None,
    skip_lines: Sequence[int] = (),
    text: Sequence[str] = (),
    missing: Sequence[str] = (),
    ragged: str = "check",
    settings: Source | None = None,
) -> pd.DataFrame:
    """Read a table of studies, as a spreadsheet, a statistics package or RevMan saved it.

    The format, encoding, separator, header and decimal mark are found from the content. Where a
    file could mean two things, an error or a warning names the option that settles it.

    Parameters
    ----------
    path : str, path or file object
        CSV, TSV, xlsx, a JSON list of rows, Stata's .dta, RevMan 5's CSV or .rm5, or a Cochrane
        data package (RevMan Web's download, the zip, or its data rows). With the extra ``files``,
        also Parquet, .xls, .ods, SPSS's .sav, and R's .rds and .rda. It may be compressed by gzip,
        bzip2, xz or zip. ``"-"`` is standard input. A URL is not fetched.
    sheet : str or int, optional
        The sheet of a workbook, by name or by position from 0, or the data frame of an R
        workspace. By default, the first that holds a table. Hidden rows are read.
    encoding : str, optional
        The encoding of text that has no byte-order mark, such as ``"cp1251"``.
    separator : str, optional
        The character between cells, such as ``";"`` or ``"tab"``.
    decimal : {".", ","}, optional
        The decimal mark. The other of the two then separates thousands.
    thousands : {",", ".", " ", "'"}, optional
        The thousands separator. A comma or a point makes the other one the decimal mark.
    header_line : int, optional
        The line that names the columns, counted from 1 as an editor or a spreadsheet shows it.
    skip_lines : list of int, optional
        Lines to leave out, such as a row of totals, counted from 1.
    text : list of str, optional
        Columns to keep exactly as typed, though they look like numbers.
    missing : list of str, optional
        More cells that stand for a missing value, such as ``"-999"``, in any format and in any
        column that `text` does not name. Among numbers, ``NR``, ``NA``, ``n/a``, ``-`` and the
        like always do.
    ragged : {"check", "keep"}, default "check"
        ``"check"`` warns of rows with more or fewer cells than the header, and refuses a row
        whose numbers seem to have moved. ``"keep"`` reads the cells as they lie.
    settings : str, path or file object, optional
        The settings file of a Cochrane data package, if it is not beside the data rows.

    Returns
    -------
    DataFrame
        The table. Headers lose their padding, and the name of a role is put in lower case.
        A RevMan file gives a row per study and analysis, with ``analysis``, ``analysis_name``,
        ``comparison_name``, ``subgroup``, ``study``, ``year``, ``measure``, ``in_overall``, the
        roles that hold the data, and the review's own settings in ``revman_measure``,
        ``revman_method`` and ``revman_model``. ``in_overall`` is False for a row that counts only
        in its subgroup. Where a review analyses non-events, ``events1`` and ``events2`` hold
        those. Generic inverse-variance data are ``effect`` and ``se``, as logs for a ratio; O − E
        and V become (O − E)/V and 1/√V.

    Raises
    ------
    MetaError
        If the file is ambiguous, damaged, in another format or beyond the limits on size.

    See Also
    --------
    load : Load one of the example tables.

    Notes
    -----
    A number such as ``1,234`` has two readings. The other numbers in its column decide, then those
    of the whole table. In a count such as ``n1``, a comma before three digits marks thousands, and
    so does a point in a file with semicolons. With no evidence, a point is a decimal point unless
    the file has semicolons or the column looks like counts. Any other doubt is an error.

    A column stays text if it has leading zeros. So does one named ``study``, ``analysis``,
    ``subgroup`` or ``comparison``, or ending in the word ``id``, ``name``, ``label`` or ``code``,
    unless it holds plain whole numbers. An apostrophe before ``=``, ``+``, ``-`` or ``@`` is a
    spreadsheet's mark for text, and is removed. Stata's and SPSS's value labels replace the codes
    of a column that is labelled throughout and is no role.

    A regular text file above 512 KiB is parsed by pyarrow or pandas. Ragged rows, cells of several
    lines and `skip_lines` need a look at each row, which is many times slower.

    Examples
    --------
    >>> import io
    >>> saved = '''Trials of tutoring
    ... Study ;Effect;SE
    ... 007;0,25;0,10
    ... NA;−0,50;NR
    ... '''
    >>> mp.read_studies(io.StringIO(saved))
      study  effect   se
    0   007    0.25  0.1
    1    NA   -0.50  NaN
    """
    options = ReadOptions(
        sheet=sheet,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        thousands=thousands,
        header_line=header_line,
        skip_lines=_several(skip_lines),
        text=tuple(map(str, _several(text))),
        missing=tuple(map(str, _several(missing))),
        ragged=choose("ragged", ragged, ("check", "keep")),
    )
    try:
        with collecting() as problems:
            frame = read_source(path, options, settings)
    except MetaError as error:
        raise MetaError(f"Cannot read {name_of(path)}. {error.marked}") from error.__cause__
    except MemoryError:
        raise MetaError(
            f"Cannot read {name_of(path)}. It is beyond the limit of the free memory. {ADVICE}"
        ) from None
    if problems:
        warn(_summary(name_of(path), [problem.marked for problem in problems]))
    return frame


def _summary(name: str, problems: list[str]) -> str:
    if len(problems) == 1:
        return problems[0]
    lines = [f"{len(problems)} things need a look in {name}:", *problems[:_MOST_PROBLEMS]]
    if rest := problems[_MOST_PROBLEMS:]:
        openings = (problem.partition(", ")[0][:60] for problem in rest)
        lines.append(f"And {len(rest)} more: {listing(openings, 30)}.")
    return "\n- ".join(lines)


def _several(given: object) -> tuple[Any, ...]:
    if given is None:
        return ()
    return (given,) if isinstance(given, str) or not isinstance(given, Iterable) else tuple(given)
