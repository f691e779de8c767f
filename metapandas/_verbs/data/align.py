"""`align`: turns the effects of each genetic variant to one effect allele."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, plural, warn
from metapandas._frames.columns import (
    column,
    find_column,
    parse_numbers,
    read_labels,
    read_sheet,
    refuse_overwriting,
)
from metapandas._frames.exclusions import report_exclusions
from metapandas._frames.gate import checked_effects
from metapandas._frames.groups import cells_of, combined_codes, key_columns
from metapandas._frames.history import read_history
from metapandas._frames.measure_names import or_generic, read_measures
from metapandas._frames.namesakes import set_aside_namesakes
from metapandas._frames.notation import is_missing
from metapandas._frames.ready_made import has_effects, is_from_effects, stored_reasons
from metapandas._frames.reporting_scale import rescale
from metapandas._frames.tidy import Columns, arrays
from metapandas._measures.adjustments import ADJUSTMENT_ROLES
from metapandas._measures.steps import EFFECTS
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels
from metapandas._options import Options
from metapandas._options.table import OnError
from metapandas._verbs.effects.written import outdated_columns
from metapandas._verbs.verb import verb

_OTHER_STRAND = {"A": "T", "T": "A", "C": "G", "G": "C"}
_RESULTS = ("effect", "variance", "se", "estimate", "ci_low", "ci_high")


@verb("merging", keeps_rows=True)
def align(
    frame: pd.DataFrame,
    /,
    effect_allele: str,
    other_allele: str,
    *,
    within: str | Sequence[str],
    frequency: str | None = None,
    errors: OnError = "warn",
) -> pd.DataFrame:
    """Turn each effect of a genetic variant to the effect allele of its first row.

    Cohorts choose their own effect allele, and pooling opposite choices cancels a real effect.
    Alleles are matched in any letter case, and single bases also on the other strand. A/T and C/G
    variants look the same on both strands, so they are taken to be on one, with a warning.

    Parameters
    ----------
    effect_allele, other_allele : str
        The columns of the allele that each effect counts, and of the other one.
    within : str or list of str
        The columns that name the variant.
    frequency : str, optional
        A column of the effect allele's frequency, which is turned too.
    errors : {"warn", "raise"}, default "warn"
        Whether a row whose alleles do not match is excluded, or stops the call.

    Returns
    -------
    DataFrame
        The same rows with the first row's alleles, and `effect` negated where they were swapped.
        In a row that is computed from other roles, or has only a p-value, `direction` is turned.
        A row that cannot be matched loses its effect, and has the reason in `excluded`.

    See Also
    --------
    pool : With ``by=``, one analysis for each variant.
    combine_p : Combine p-values and directions, weighted by sample size.

    Examples
    --------
    >>> cohorts = pd.DataFrame(
    ...     {"snp": "rs1", "a1": ["T", "C", "A"], "a2": ["C", "T", "G"], "effect": [0.1, -0.2, 0.3]}
    ... ).assign(se=0.1)
    >>> cohorts.meta.align("a1", "a2", within="snp")[["snp", "a1", "a2", "effect"]]
       snp a1 a2  effect
    0  rs1  T  C     0.1
    1  rs1  T  C     0.2
    2  rs1  T  C     0.3
    """
    options = Options.parse({"errors": errors})
    names = [find_column(frame, name, "align") for name in (effect_allele, other_allele)]
    keys = key_columns(frame, within, "within")
    if not keys or names[0] == names[1]:
        raise MetaError(
            'Name two allele columns and the variant, as in ``align("a1", "a2", within="snp")``.'
        )
    frame = set_aside_namesakes(frame)
    if has_effects(frame):
        checked_effects(frame, options)
    elif not {"effect", "reported", "direction"} & set(frame.columns):
        raise MetaError(
            'align needs effects to turn. Map them first, as in ``df.meta.roles(effect="BETA", '
            f'se="SE")``; this frame has: {listing(frame.columns, 20)}.'
        )
    first, swapped, reasons = _match(frame, names, list(keys.values()))
    report_exclusions(frame, reasons, options.get("errors"))
    result = frame.copy(deep=False)
    for name in names:
        result[name] = cells_of(column(frame, name), first)
    if frequency is not None:
        name = find_column(frame, frequency, "frequency")
        result[name] = _turned_frequency(column(frame, name), swapped)
    result = result.assign(**arrays(_turned(frame, swapped)))
    return result.assign(**arrays(_excluded(result, reasons)))


def _match(
    frame: pd.DataFrame, names: list[Hashable], keys: list[pd.Series]
) -> tuple[Ints, Bools, Labels]:
    """For each row: the row whose alleles it takes, whether its own are swapped, and any fault."""
    (one, other), complement = _allele_codes(frame, names)
    unnamed = np.any([key.isna() for key in keys], axis=0)
    unknown = (one < 0) | (other < 0)
    usable = ~unnamed & ~unknown & (one != other)
    variant, rows = combined_codes(keys), np.arange(len(frame))
    firsts = np.full(variant.max(initial=0) + 1, len(frame))
    np.minimum.at(firsts, variant[usable], rows[usable])
    first = np.where(usable, firsts[variant], rows)

    def equal(a: Ints, b: Ints) -> Bools:
        return np.asarray((a == one[first]) & (b == other[first]))

    ambiguous = usable & (complement[one] == other)
    same = equal(one, other) | (equal(complement[one], complement[other]) & ~ambiguous)
    swapped = ~same & (equal(other, one) | equal(complement[other], complement[one]))
    _warn_of_ambiguous_strands(
        keys, np.unique(first[ambiguous & (first != rows) & (same | swapped)])
    )
    reasons = Labels.blank(len(frame)).overridden(
        [
            (unnamed, "the variant is missing"),
            (unknown, "an allele is missing"),
            (~usable, "the two alleles are the same"),
            (~same & ~swapped, "the alleles are not those of the variant's first row"),
        ]
    )
    return np.where(reasons.codes < 0, first, rows), swapped, reasons


def _allele_codes(frame: pd.DataFrame, names: list[Hashable]) -> tuple[Ints, Ints]:
    """A row of codes for each column, -1 where missing; and each code's on the other strand."""
    places = {base: place for place, base in enumerate(_OTHER_STRAND)}
    codes = []
    for name in names:
        written = read_labels(frame[[name]].set_axis(["allele"], axis="columns"), "allele")
        # A dash is the allele of a deletion.
        known = [
            -1 if is_missing(text) and text != "-" else places.setdefault(text.upper(), len(places))
            for text in written.names
        ]
        codes.append(np.array([*known, -1])[written.codes])
    complement = [places.get(_OTHER_STRAND.get(allele, ""), -2) for allele in places]
    return np.array(codes), np.array([*complement, -2])


def _warn_of_ambiguous_strands(keys: list[pd.Series], rows: Ints) -> None:
    if len(rows):
        labels = (":".join(str(key.iloc[row]) for key in keys) for row in rows)
        warn(
            f"A/T and C/G alleles look the same on both strands, and were taken to be on one, for "
            f"{plural(len(rows), 'variant')} ({listing(labels, 5)}). Check that all cohorts use "
            "one strand, or compare their allele frequencies."
        )


def _turned_frequency(cells: pd.Series, swapped: Bools) -> Floats:
    shares, text = parse_numbers(cells)
    if ((shares < 0) | (shares > 1)).any() or (text is not None and text.any()):
        raise MetaError(f"The frequencies in {cells.name!r} must be numbers from 0 to 1.")
    return np.where(swapped, 1 - shares, shares)


def _turned(frame: pd.DataFrame, swapped: Bools) -> Columns:
    """The columns that change with the sign of the effect."""
    sheet, history = read_sheet(frame, [*_RESULTS, *ADJUSTMENT_ROLES]), read_history(frame)
    computed, sign = history.has(EFFECTS), np.where(swapped, -1.0, 1.0)
    columns: Columns = {"effect": sign * sheet["effect"]} if "effect" in sheet else {}
    if "direction" in sheet or "reported" in frame.columns or is_from_effects(frame):
        # A row that `effects` computes, now or later, must come out turned again.
        needed = swapped & (computed | np.isnan(sheet["effect"])) & np.isnan(sheet["direction"])
        columns["direction"] = direction = sign * np.where(needed, 1, sheet["direction"])
    if is_from_effects(frame):
        measure, variance = or_generic(read_measures(frame)), sheet["variance"]
        shown = np.array([sheet["estimate"], sheet["ci_low"], sheet["ci_high"]])
        negated = -rescale(measure, shown[[0, 2, 1]], variance, to_reported=False)
        shown = np.where(swapped, rescale(measure, negated, variance, to_reported=True), shown)
        columns |= {n: values for n, values in zip(_RESULTS[3:], shown, strict=True) if n in sheet}
        history = history.then("align", swapped & ~computed)
        columns |= history.adjusted(
            swapped & computed, sheet.changed({"direction": direction})
        ).columns()
    return columns | (outdated_columns(frame) if swapped.any() else {})


def _excluded(frame: pd.DataFrame, reasons: Labels) -> Columns:
    """Blanks for the results of the rows that have a reason. A reason of the user's own stays."""
    own = stored_reasons(frame)
    if "excluded" in frame.columns and (parse_numbers(column(frame, "excluded"))[0] > 1).any():
        refuse_overwriting(frame, ["excluded"], "align")
    names = _RESULTS if is_from_effects(frame) else _RESULTS[:3]
    sheet = read_sheet(frame, names if "effect" in frame.columns else ["direction"])
    blanks = {name: np.where(reasons.codes < 0, sheet[name], np.nan) for name in sheet}
    return {**blanks, "excluded": reasons.overridden(own.problems())}
