"""Values that no study can have, and counts that are something else."""

from collections.abc import Iterator

import numpy as np

from metapandas._frames.role_names import READY_MADE_ROLES
from metapandas._measures.table import ROLE_RULES, rows_where
from metapandas._measures.validity import COUNT, invalid_values
from metapandas._verbs.data.slips.evidence import Evidence, Finding

_SAMPLES = ("1", "2", "")


def impossible_values(evidence: Evidence) -> Iterator[Finding]:
    for role in evidence.sheet:
        for rows, fault in [
            evidence.sheet.holds_text(role),
            *invalid_values(evidence.sheet, [role], ROLE_RULES),
        ]:
            computed = ~evidence.ready_made & (role in READY_MADE_ROLES)
            yield Finding(role, rows & ~computed, f"{fault}.")


def fractional_counts(evidence: Evidence) -> Iterator[Finding]:
    for role, rule in ROLE_RULES.items():
        if rule.whole and role in evidence.sheet:
            doubt = "a count, not a percentage or a proportion" if rule is COUNT else "a size"
            count = evidence.sheet[role]
            fractional = np.abs(count - np.round(count)) > 1e-6
            yield Finding(role, fractional, f"{role} is not a whole number. It should be {doubt}.")


def events_and_totals(evidence: Evidence) -> Iterator[Finding]:
    sheet = evidence.sheet
    for sample in _SAMPLES:
        events, nonevents, n = (stem + sample for stem in ("events", "nonevents", "n"))
        # A subject can have several events in the time for which they are followed.
        is_rate = np.isfinite(sheet["time" + sample]) & (
            rows_where(evidence.measure, lambda m: m.is_rate) | (evidence.measure.codes < 0)
        )
        above = (sheet[events] > sheet[n]) & ~is_rate
        swapped = f"{events} is above {n}. Are the two swapped"
        yield Finding(events, above & (sheet[events] > 100), f"{swapped}?")
        yield Finding(events, above & (sheet[events] <= 100), f"{swapped}, or is it a percentage?")
        total = sheet[events] + sheet[nonevents]
        differ = (np.abs(total - sheet[n]) > 1e-6 * sheet[n]) & ~above
        percent, both = np.isclose(total, 100), f"{events} and {nonevents}"
        yield Finding(
            events, differ & percent, f"{both} add up to 100, not to {n}. Are they percentages?"
        )
        yield Finding(nonevents, differ & ~percent, f"{both} do not add up to {n}.")
