"""From a row per participant to a row per study."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from metapandas._arguments import as_list, is_list
from metapandas._errors import MetaError, listing, warn
from metapandas._frames.columns import column, find_column, is_blank, parse_numbers
from metapandas._frames.exclusions import report_exclusions
from metapandas._frames.groups import By, group_rows, key_columns
from metapandas._frames.look_alikes import warn_of_look_alikes
from metapandas._frames.study_rows import rows_with
from metapandas._frames.tidy import Columns
from metapandas._measures.merging import merge_samples
from metapandas._numerics.arrays import Bools, Floats, Labels
from metapandas._numerics.segments import Segments
from metapandas._options import Options
from metapandas._verbs.verb import verb

Values = Hashable | Iterable[Hashable]


@verb("merging", before_effects=True)
def summarize(
    frame: pd.DataFrame,
    /,
    *,
    study: str,
    arm: str,
    outcome: str,
    treated: Values,
    control: Values = None,
    event: Values = None,
    by: By = None,
    errors: str = "warn",
) -> pd.DataFrame:
    """Turn a row per participant into a row per study, ready for `effects`.

    Parameters
    ----------
    study : str
        The column that names each participant's study.
    arm : str
        The column that names each participant's arm.
    outcome : str
        The column of outcomes. One that holds only 0 and 1, or booleans, is also counted.
    treated : value or list of values
        The arm that becomes group 1. A list merges arms.
    control : value or list of values, optional
        The arm that becomes group 2, if there are more than two. Other arms are not used.
    event : value or list of values, optional
        The outcome that counts as an event. Any other that is not missing is a non-event; a
        single value that leaves several others gives a warning, and a list does not.
    by : str or list of str, optional
        Give a row for each value of these columns in each study.
    errors : {'warn', 'raise'}, default 'warn'
        Whether a participant with no study, arm or outcome gives a warning or an error.

    Returns
    -------
    DataFrame
        A row per study: `study`, then `n1`, `mean1`, `sd1`, `events1` and the same with 2.
        The events are missing unless the outcome is binary.

    See Also
    --------
    pairs : From a row per arm to a row per comparison.
    collapse : Merge rows that are already summaries.

    Examples
    --------
    >>> people = pd.DataFrame({"site": "A", "drug": [1, 1, 0, 0], "score": [5, 7, 2, 3]})
    >>> people.meta.summarize(study="site", arm="drug", outcome="score", treated=1).round(2)
      study   n1  mean1   sd1  events1   n2  mean2   sd2  events2
    0     A  2.0    6.0  1.41      NaN  2.0    2.5  0.71      NaN
    """
    options = Options.parse({"errors": errors})
    [(label, labels)] = key_columns(frame, [study], "study").items()
    arm_name, outcome_name = find_column(frame, arm, "arm"), find_column(frame, outcome, "outcome")
    keys = key_columns(frame, by)
    if "study" in keys:
        raise MetaError("``by='study'`` has the name of a result column. Omit it, or rename it.")
    keyed = pd.DataFrame({name: cells.array for name, cells in {**keys, "study": labels}.items()})
    no_label, no_arm = is_blank(labels), is_blank(column(frame, arm_name))
    _refuse_summaries(frame, keyed, arm_name)
    arms = _arms(frame, arm_name, no_arm, treated, control)
    values = _outcomes(frame, outcome_name, event)
    wanted = arms["1"] | arms["2"]
    reasons = Labels.blank(len(frame)).overridden(
        [
            (no_arm, f"{arm_name} is missing"),
            (wanted & no_label, f"{label} is missing"),
            (wanted & np.isnan(values), f"{outcome_name} is missing"),
            (wanted & np.isinf(values), f"{outcome_name} is infinite"),
        ]
    )
    report_exclusions(frame[[]], reasons, options.get("errors"))
    usable = wanted & (reasons.codes < 0)
    binary = _is_binary(keyed, list(keys), usable & (values != 0) & (values != 1))
    labelled = np.flatnonzero(~no_label)
    names: list[Any] = list(keyed.columns)
    groups = group_rows(keyed.take(labelled), names)
    for key, cells in groups.keys.items():
        warn_of_look_alikes(key, cells)
    rows = labelled[groups.rows]
    columns: Columns = {}
    for name, in_arm in arms.items():
        chosen = (in_arm & usable)[rows]
        samples, sample = Segments(groups.count(chosen)), values[rows[chosen]]
        n, mean, sd = merge_samples(samples, np.ones_like(sample), sample, np.zeros_like(sample))
        events = np.where(binary[rows[groups.starts]], samples.sum(sample), np.nan)
        columns |= {f"n{name}": n, f"mean{name}": mean, f"sd{name}": sd, f"events{name}": events}
    return groups.result(columns)


def _refuse_summaries(frame: pd.DataFrame, keyed: pd.DataFrame, arm: Hashable) -> None:
    """A table with a row per arm would count each arm as one participant."""
    if len(frame) < 2 or len(
        group_rows(keyed.assign(**{" arm": column(frame, arm).array}), [*keyed, " arm"])
    ) < len(frame):
        return
    problem = f"Each {arm} has one row in each study, so the rows look like arms, not participants."
    fix = f"For a row per arm, use ``df.meta.pairs({arm!r}, control=...)`` in place of summarize."
    names = {str(name).lower() for name in frame.columns}
    if names & {"n", "time"} and names & {"events", "mean"}:
        raise MetaError(f"{problem} {fix}")
    if len(frame) > 4:
        warn(f"{problem} {fix}")


def _arms(
    frame: pd.DataFrame, name: Hashable, blank: Bools, treated: Values, control: Values
) -> dict[str, Bools]:
    first = rows_with(frame, name, as_list(treated))
    if control is not None:
        second = rows_with(frame, name, as_list(control))
        if (first & second).any():
            raise MetaError(f"treated and control must name different values of {name!r}.")
        return {"1": first, "2": second}
    second = ~first & ~blank
    others = column(frame, name)[second].unique().tolist()
    if len(others) > 1:
        raise MetaError(
            f"Besides the treated, {name!r} has several arms: {listing(map(repr, others))}. "
            f"Name the control, as in ``control={others[0]!r}``; a list merges arms."
        )
    return {"1": first, "2": second}


def _outcomes(frame: pd.DataFrame, name: Hashable, event: Values) -> Floats:
    cells = column(frame, name)
    if event is not None:
        blank, is_event = is_blank(cells), rows_with(frame, name, as_list(event))
        others = cells[~blank & ~is_event].unique().tolist()
        if len(others) > 1 and not is_list(event):
            warn(
                f"Each of {listing(map(repr, others))} in {name!r} counts as no event. Make "
                f"unknown outcomes missing. If the coding is right, pass ``event=[{event!r}]``."
            )
        return np.where(blank, np.nan, is_event)
    values, text = parse_numbers(cells)
    if text is not None and text.any():
        found = cells[text].astype(str).unique().tolist()
        raise MetaError(
            f"The outcome {name!r} holds text: {listing(map(repr, found))}. For a binary outcome, "
            f"name the event, as in ``event={found[0]!r}``. Make unknown outcomes missing."
        )
    return values


def _is_binary(keyed: pd.DataFrame, by: list[Any], other: Bools) -> Bools:
    """For each row, whether its whole analysis has no outcome but 0 and 1."""
    analyses = group_rows(keyed, by)
    binary = np.empty(len(keyed), bool)
    binary[analyses.rows] = analyses.broadcast(analyses.count(analyses.arrange(other)) == 0)
    return binary
