"""The frame that every RevMan format becomes: a row per study and analysis."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from metapandas._errors import MetaError, listing, warn
from metapandas._measures.counts import ODDS_RATIO, PETO_ODDS_RATIO
from metapandas._measures.measure import Measure
from metapandas._measures.table import GENERIC, MEASURES, PRINTED_NAMES

# RevMan's names are free text, in which a single letter such as "d" could mean anything.
_MEASURES = {word.replace(" ", ""): name for word, name in PRINTED_NAMES.items() if len(word) > 1}
_NON_EVENT = re.compile(r"non[-_ ]?events?", re.IGNORECASE)
_ROLES_OF_KIND = {
    "counts": ("events1", "n1", "events2", "n2"),
    "means": ("n1", "mean1", "sd1", "n2", "mean2", "sd2"),
}
_ROLE_ORDER = ("events1", "n1", "mean1", "sd1", "events2", "n2", "mean2", "sd2", "effect", "se")
_LABELS = ("analysis", "analysis_name", "comparison_name", "subgroup", "study")
_SETTINGS = ("revman_measure", "revman_method", "revman_model")


@dataclass(frozen=True)
class StudyEntry:
    """One study's row. `values` has the raw-data roles; `effect`, `se`, `o_e` and `v` as they
    were entered; and the `shown`, `low` and `high` of the forest plot. Any may be NaN.
    """

    study: str
    year: float
    subgroup: str
    values: Mapping[str, float]
    in_overall: bool = True


@dataclass(frozen=True)
class ReviewAnalysis:
    """One outcome. `kind` is "counts", "means", "o_e" or "effects"."""

    number: str
    name: str
    comparison: str
    kind: str
    measure: str
    method: str
    random: bool
    has_total: bool
    swapped: bool = False
    entries: list[StudyEntry] = field(default_factory=list)


def review_frame(analyses: Iterable[ReviewAnalysis]) -> pd.DataFrame:
    """The study rows of all analyses, with the roles that any of them fills."""
    records, unscaled, partial = [], [], []
    for analysis in analyses:
        measure, data = _measure_and_data(analysis)
        if measure.is_generic and (_shown_as_ratio(analysis) or _measure(analysis) is not measure):
            unscaled.append(f"{analysis.number} ({analysis.measure})")
        if analysis.has_total and not all(entry.in_overall for entry in analysis.entries):
            partial.append(analysis.number)
        for entry, roles in zip(analysis.entries, data, strict=True):
            records.append({**_description(analysis, entry), "measure": measure.name, **roles})
    if not records:
        raise MetaError("The review has no study data in any analysis of an intervention.")
    if unscaled:
        warn(
            f"Analysis {listing(unscaled)} has the measure 'generic', because its name does not "
            "show the scale that RevMan used. Results stay on the scale of the entered effects."
        )
    if partial:
        warn(
            f"Analysis {listing(partial)} has rows that count only in their subgroup. For the "
            'review\'s own totals, leave them out with ``df.query("in_overall")``.'
        )
    frame = pd.DataFrame(records)
    for name in (*_LABELS, *_SETTINGS):
        frame[name] = frame[name].mask(frame[name] == "")
    roles_used = [role for role in _ROLE_ORDER if role in frame]
    frame = frame[[*_LABELS, "year", "measure", "in_overall", *roles_used, *_SETTINGS]]
    return frame.astype({"year": float} if frame["year"].isna().any() else {"year": "int64"})


def _description(analysis: ReviewAnalysis, entry: StudyEntry) -> dict[str, object]:
    return {
        "analysis": analysis.number,
        "analysis_name": analysis.name,
        "comparison_name": analysis.comparison,
        "subgroup": entry.subgroup,
        "study": entry.study,
        "year": entry.year or math.nan,
        "in_overall": analysis.has_total and entry.in_overall,
        "revman_measure": analysis.measure,
        "revman_method": analysis.method,
        "revman_model": "random" if analysis.random else "fixed",
    }


def _measure(analysis: ReviewAnalysis) -> Measure:
    name = re.sub(r"^(?:log|ln)|[^a-z]", "", _NON_EVENT.sub("", analysis.measure).lower())
    measure: Measure = MEASURES[_MEASURES.get(name, GENERIC)]
    if measure is ODDS_RATIO and analysis.method.lower() == "peto":
        return PETO_ODDS_RATIO
    return measure if measure.outcome or measure.is_ratio else MEASURES[GENERIC]


def _measure_and_data(analysis: ReviewAnalysis) -> tuple[Measure, list[dict[str, float]]]:
    measure = _measure(analysis)
    rows = [entry.values for entry in analysis.entries]
    if analysis.kind in _ROLES_OF_KIND:
        if measure.is_generic:
            raise MetaError(
                f"Analysis {analysis.number} has the unknown measure {analysis.measure!r}."
            )
        swap = analysis.kind == "counts" and _is_swapped(analysis, measure)
        return measure, [_raw_data(row, analysis.kind, swap=swap) for row in rows]
    logged = _shown_as_ratio(analysis)
    if logged is not None and logged != measure.is_ratio:
        measure = MEASURES[GENERIC]
    logged = measure.is_ratio if logged is None else logged
    return measure, [_ready_made(row, analysis.kind, logged=logged) for row in rows]


def _raw_data(row: Mapping[str, float], kind: str, *, swap: bool) -> dict[str, float]:
    data = {role: row[role] for role in _ROLES_OF_KIND[kind]}
    if math.isnan(sum(data.values())) and row["se"] > 0 and not math.isnan(row["effect"]):
        return _ready_made(row, "effects", logged=False)
    if swap:
        data |= {f"events{arm}": data[f"n{arm}"] - data[f"events{arm}"] for arm in "12"}
    return data


def _ready_made(row: Mapping[str, float], kind: str, *, logged: bool) -> dict[str, float]:
    """An effect with its SE. RevMan writes 0 for a group size or a variance that is not known."""
    sizes = {role: row[role] for role in ("n1", "n2") if row[role] > 0}
    if kind == "o_e":
        v = row["v"] if row["v"] > 0 else math.nan
        return {**sizes, "effect": row["o_e"] / v, "se": v**-0.5}
    effect = row["effect"]
    if math.isnan(effect) and logged:
        effect = math.log(row["shown"]) if row["shown"] > 0 else math.nan
    elif math.isnan(effect):
        effect = row["shown"]
    return {**sizes, "effect": effect, "se": row["se"]}


def _shown_as_ratio(analysis: ReviewAnalysis) -> bool | None:
    """Whether RevMan's intervals are symmetric on the log scale; None if it wrote none."""
    rows = [e.values for e in analysis.entries if e.values["low"] < e.values["high"]]
    if not rows:
        return None
    if min(row["low"] for row in rows) < 0:
        return False
    geometric = sum(abs(math.sqrt(r["low"] * r["high"]) - r["shown"]) for r in rows)
    return geometric < sum(abs((r["low"] + r["high"]) / 2 - r["shown"]) for r in rows)


def _is_swapped(analysis: ReviewAnalysis, measure: Measure) -> bool:
    """Whether RevMan analysed the non-events.

    An export may hold the counts from before or after the swap, and need not record it, so the
    direction of RevMan's own estimates decides wherever they show one.
    """
    declared = analysis.swapped or bool(_NON_EVENT.search(analysis.measure))
    reversed_rows = set()
    for row in (entry.values for entry in analysis.entries):
        inside = 0 < row["events1"] < row["n1"] and 0 < row["events2"] < row["n2"]
        if inside and row["low"] < row["high"]:
            gap = row["events1"] / row["n1"] - row["events2"] / row["n2"]
            agreement = gap * (row["shown"] - measure.is_ratio)
            if abs(agreement) > 1e-9:
                reversed_rows.add(agreement < 0)
    return reversed_rows.pop() if len(reversed_rows) == 1 else declared
