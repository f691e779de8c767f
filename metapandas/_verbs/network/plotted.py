"""One network's frames, and the numbers that its plots need beyond them."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from metapandas._arguments import as_list
from metapandas._errors import MetaError, listing, suggestion
from metapandas._numerics.distributions import critical
from metapandas._verbs.network.model import NetworkTables
from metapandas._verbs.pooling.plotted import NamedMeasure

_PAIR = ["treatment", "reference"]


@dataclass(frozen=True)
class PlottedNetwork:
    """`key` picks one network of those that `by=` made; it is empty where there is no `by=`."""

    model: NetworkTables
    key: dict[Hashable, Any]

    @classmethod
    def of(cls, model: NetworkTables, key: object) -> "PlottedNetwork":
        summary = model.summary
        keys = summary.iloc[:, : list(summary.columns).index("model")]
        known = [tuple(row) for row in keys.to_numpy(object)]
        wanted = tuple(key) if isinstance(key, tuple | list) else () if key is None else (key,)
        names = [", ".join(map(str, one)) for one in known]
        if not wanted and len(known) == 1:
            place = 0
        elif (name := ", ".join(map(str, wanted))) in names:
            place = names.index(name)
        elif keys.columns.empty:
            raise MetaError("key picks one of the networks of by, but there is one. Leave it out.")
        else:
            raise MetaError(
                f"A plot shows one network.{suggestion(name, names)} Pick it with ``key=``, "
                f"from: {listing(map(repr, names))}."
            )
        if pd.isna(summary["tau2"].iloc[place]):
            raise MetaError(f"There is nothing to plot: {summary['status'].iloc[place]}.")
        return cls(model, dict(zip(keys.columns, known[place], strict=True)))

    def part(self, name: str) -> pd.DataFrame:
        """This network's rows of one of the model's frames."""
        rows: pd.DataFrame = getattr(self.model, name)
        for column, value in self.key.items():
            rows = rows[rows[column].isna() if pd.isna(value) else rows[column] == value]
        return rows.reset_index(drop=True)

    @property
    def measure(self) -> NamedMeasure:
        return NamedMeasure(self.part("summary")["measure"].iloc[0])

    def named(self, option: str, names: object) -> list[Any]:
        """The treatments that an argument names. A label that is a number may come as text."""
        known = {str(label): label for label in self.part("treatments")["treatment"]}
        for name in (wanted := [str(name) for name in as_list(names)]):
            if name not in known:
                raise MetaError(
                    f"{option}: the network has no treatment {name!r}.{suggestion(name, known)} "
                    f"It has: {listing(known)}."
                )
        if not wanted:
            raise MetaError(f"{option} names no treatment. Name some, or leave it out.")
        return [known[name] for name in dict.fromkeys(wanted)]

    def pairs(self, evidence: str = "network") -> pd.DataFrame:
        """Every pair both ways round, by its "network", "direct" or "indirect" evidence.

        It is indexed by `treatment` and `reference`, and has `k`, `estimate` and the limits.
        """
        rows = self.part("comparisons").set_index(_PAIR)
        if evidence != "network":
            own = self.part("consistency").set_index(_PAIR).reindex(rows.index)
            rows = rows.assign(effect=own[evidence], se=own[f"{evidence}_se"])
        half = critical(self.model.level, rows["df"].to_numpy(float)) * rows["se"]
        ends = {"estimate": 0, "ci_low": -half, "ci_high": half}
        ways = [
            rows[["k"]].assign(
                **{
                    n: self.measure.to_reported(sign * rows["effect"] + end)
                    for n, end in ends.items()
                }
            )
            for sign in (1, -1)
        ]
        return pd.concat([ways[0], ways[1].swaplevel().rename_axis(_PAIR)])
