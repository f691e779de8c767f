"""Names the inputs that look like slips."""

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._frames.columns import read_labels, read_sheet, study_labels
from metapandas._frames.groups import By, Groups, cells_of, group_rows
from metapandas._frames.history import READY_MADE
from metapandas._frames.measure_names import filled, read_measures
from metapandas._frames.role_names import READY_MADE_ROLES
from metapandas._measures.table import INPUT_ROLES, measures_where, roles_for
from metapandas._numerics.arrays import Labels
from metapandas._verbs.data.slips import counts, duplicates, estimates, logs, records, spreads
from metapandas._verbs.data.slips.evidence import Evidence, Finding
from metapandas._verbs.verb import verb

_RULES = (
    counts.impossible_values,
    counts.fractional_counts,
    counts.events_and_totals,
    spreads.huge_differences,
    spreads.outlying_spreads,
    spreads.doubtful_medians,
    estimates.doubtful_intervals,
    estimates.beyond_bounds,
    estimates.double_signs,
    estimates.contradicted_signs,
    records.ignored_adjustments,
    records.outdated_effects,
    records.unmatched_pairs,
    logs.unlogged_ratios,
    duplicates.duplicate_rows,
)


@verb("analysis")
def check(frame: pd.DataFrame, /, *, by: By = None) -> pd.DataFrame:
    """Name the inputs that look like slips in data extraction. Nothing is changed.

    It looks for an SE typed as an SD, an estimate off the centre of its interval, a ratio
    given as `effect` without logs, percentages given as counts, swapped events and totals,
    duplicate rows, skewed medians, a sign given twice, adjustments that are ignored, and
    impossible values. It also lists the rows that were edited after their effect was computed.
    It works before `effects`, and is sharper once the measure is known.

    Parameters
    ----------
    by : str or list of str, optional
        Compare a study only with those that agree with it in these columns.

    Returns
    -------
    DataFrame
        A row per doubtful input: `study`, `column`, `problem`. Empty if there is none.

    See Also
    --------
    data_summary : List the inputs, to compare them with the papers.
    influence : Find the studies that the result depends on.

    Notes
    -----
    Effects that are all positive are read both as ratios and as their logs, under the
    random-effects model with a standard normal prior for the mean log ratio and eight equally
    likely values of τ from 0 to 1. A Bayes factor above 5 names them as ratios. If their median is
    0.5 or more, a factor above 1/5 raises the question. Without a measure, this applies to four or
    more effects with a median from 0.7 to 1.5. Effects that are the logs of printed numbers, of
    another column or of their counts' ratio are not named.

    A median is skewed if one side of it is over twice as long as the other, and the two differ by
    more than 2.65/√n of the interquartile range or 2/√n of the range. A duplicate with fewer than
    three raw numbers, or fewer than five events, must agree in every other column too.

    Examples
    --------
    >>> sheet = mp.load("book_means")
    >>> sheet.loc[0, "sd1"] = 3
    >>> sheet.meta.check()[["study", "column"]]
         study column
    0  Carroll    sd1
    """
    groups = group_rows(frame, by)
    evidence = _evidence(frame, groups)
    with np.errstate(all="ignore"):
        found = [one for rule in _RULES for one in rule(evidence) if one.rows.any()]
    places = [np.flatnonzero(one.rows) for one in found]
    rows = np.concatenate([np.zeros(0, np.intp), *places])
    order = np.lexsort([rows, evidence.analysis[rows]])
    of_finding = np.repeat(np.arange(len(found)), [len(some) for some in places])
    columns = Labels(of_finding, [one.column for one in found])
    problems = Labels.concatenate([Labels.blank(0), *map(_problems, found)])
    labels = cells_of(study_labels(frame, rows), order)
    return groups.result(
        {"study": labels, "column": columns[order], "problem": problems[order]},
        evidence.analysis[rows[order]],
    )


def _evidence(frame: pd.DataFrame, groups: Groups) -> Evidence:
    measure, origin = read_measures(frame), read_labels(frame, "computed_from")
    names = measure.used() or _with_own_roles_in(frame)
    sheet = read_sheet(frame, [*roles_for(names), *READY_MADE_ROLES])
    if not sheet:
        raise MetaError(
            "check looks at role columns, and this frame has none. Map them with "
            f"``df.meta.roles``; this frame has: {listing(frame.columns, 20)}."
        )
    analysis = np.empty(len(frame), np.intp)
    analysis[groups.rows] = groups.owner
    given = ~np.isnan(sheet["effect"]) | sheet.holds_text("effect")[0]
    return Evidence(
        frame,
        sheet,
        analysis,
        measure,
        filled(read_measures(frame, "reported_measure"), measure),
        route=origin,
        ready_made=given & ((origin.codes < 0) | origin.among(READY_MADE)),
    )


def _with_own_roles_in(frame: pd.DataFrame) -> list[str]:
    """Before `effects`: the measures of which a whole route is here, with numbers in its roles."""
    sheet = read_sheet(frame, INPUT_ROLES)
    present = {role for role in sheet if not np.isnan(sheet[role]).all()}
    return measures_where(
        lambda m: any(present >= {*route.roles, *m.own_roles} for route in m.routes)
    )


def _problems(finding: Finding) -> Labels:
    if isinstance(finding.problem, str):
        return Labels.constant(finding.problem, int(finding.rows.sum()))
    return Labels(np.arange(len(finding.problem)), finding.problem)
