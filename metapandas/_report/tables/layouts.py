"""What is particular to the table of each verb. A frame is known by the columns that it has.

A verb needs no layout if its columns are in the vocabulary, or if their names will do as headings.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from metapandas import _format
from metapandas._measures.counts import SIDE_BY_SIDE
from metapandas._plots.drawing.wording import capitalised
from metapandas._report.tables import arms, risks, special
from metapandas._report.tables.fields import (
    COUNT,
    FIXED,
    P_VALUE,
    PERCENT,
    SIGNIFICANT,
    Field,
    Form,
    as_it_is,
    detail,
    each,
    estimate,
    even,
    hidden,
    number,
    span,
    statistic,
    text,
    typed,
)
from metapandas._report.tables.vocabulary import FIELDS


@dataclass(frozen=True)
class Layout:
    marks: str
    """The columns that tell this kind of frame from the others. It lacks one with a minus."""
    fields: Mapping[str, Field] = field(default_factory=dict)
    last: str = ""
    """The columns that move to the end, in this order."""
    totals: str = ""
    """The column that marks the rows which sum up others."""

    def fits(self, names: set[str]) -> bool:
        return all((mark.lstrip("-") in names) != (mark[0] == "-") for mark in self.marks.split())


def _numbers(form: Form, **headings: str) -> dict[str, Field]:
    return {name: number(heading, form) for name, heading in headings.items()}


def _details(fields: Mapping[str, Field]) -> dict[str, Field]:
    return {name: detail(one) for name, one in fields.items()}


def _hidden(names: str) -> dict[str, Field]:
    return dict.fromkeys(names.split(), hidden)


_SHARE = each(lambda share: _format.percent(100 * share))
_TEST = {
    "statistic": number("Statistic"),
    "df": number("df", COUNT),
    "p_value": number("p", P_VALUE),
}
_RISKS = {"baseline": risks.baseline, "risk": risks.risk, "status": special.remark_on_risks}
_REFIT = _details({name: FIELDS[name] for name in ("q", "q_p_value")})
_OF_A_STUDY = ("study", "measure", "estimate", "effect", "se", "variance", "effect_steps")
_PARAMETERS = special.named(
    "Parameter",
    tau="τ",
    lr_positive="Positive likelihood ratio",
    lr_negative="Negative likelihood ratio",
    dor="Diagnostic odds ratio",
)

SUBGROUPS = Layout("subgroup overall weight", _REFIT, "weight status", "overall")
HETEROGENEITY = Layout(
    "directional q_p_value",
    {
        "directional": detail(number("Directional χ² (1 df)")),
        "nondirectional": detail(number("Nondirectional χ² (k df)")),
        "directional_p_value": detail(number("Directional p", P_VALUE)),
        "nondirectional_p_value": detail(number("Nondirectional p", P_VALUE)),
        **_numbers(even(3), tau2="τ²", tau="τ"),
        **_details(_numbers(even(3), s2="s²", s="s", h2="H²", h="H")),
    },
)
RESULTS = (
    SUBGROUPS,
    HETEROGENEITY,
    Layout("study overall_estimate", _REFIT | {"pi_low": detail(FIELDS["pi_low"])}),
    Layout("model estimate q_p_value"),
    Layout("level other correlation", {"level": text("Outcome"), "other": text("With")}),
    Layout("source subgroup q", {"source": special.source, "subgroup": hidden, **_TEST}),
    Layout(
        "subgroup reference estimate effect",
        {
            "estimate": special.contrast,
            "p_value": special.adjusted_p,
            "unadjusted_p_value": detail(number("Unadjusted p", P_VALUE)),
        },
    ),
    Layout(
        "term estimate se",
        {"estimate": estimate("Coefficient", 0), "se": number("SE", SIGNIFICANT)},
    ),
    Layout("q df p_value f df2", _TEST),
    Layout("level variance i2", {"level": text("Level"), "variance": number("Variance", even(2))}),
    Layout(
        "fitted residual standardized",
        _numbers(even(3), fitted="Fitted", residual="Residual")
        | {"standardized": number("Standardized residual")},
    ),
    Layout(
        "rstudent dffits",
        _numbers(FIXED, rstudent="Studentized residual", dffits="DFFITS", dfbetas="DFBETAS")
        | _numbers(FIXED, cooks_distance="Cook's distance", cov_ratio="Covariance ratio")
        | _numbers(even(2), hat="Leverage")
        | _details(_numbers(even(3), tau2_without="τ² without", q_without="Q without")),
    ),
    Layout(
        "test k estimate statistic",
        {
            "test": special.named("Test", egger_multilevel="Egger, for dependent effects"),
            "estimate": estimate("Estimate", 0),
            "statistic": statistic,
            "df": _TEST["df"],
            "p_value": _TEST["p_value"],
        },
    ),
    Layout(
        "adjustment k_imputed",
        {
            "adjustment": special.named(
                "Adjustment", pet="PET", peese="PEESE", selection="Selection model"
            ),
            "k_imputed": number("Of which imputed", COUNT),
        },
    ),
    Layout(
        "fail_safe_n",
        {"method": special.named("Method"), **_numbers(COUNT, fail_safe_n="Fail-safe N")},
    ),
    Layout(
        "correlations credibility_low",
        {
            "correlations": special.named("Correlations"),
            "estimate": estimate("Mean correlation", 0),
            "credibility_low": span("credibility interval", at_level=False),
            "explained": number("Variance explained", PERCENT),
            **_numbers(
                even(2), observed_variance="Observed variance", error_variance="Error variance"
            ),
        },
    ),
    Layout(
        "parameter probability_positive",
        {
            "parameter": _PARAMETERS,
            "estimate": estimate("Posterior median", kind="credible interval"),
            "measure": hidden,
            "probability_positive": special.probability_above,
        },
    ),
    Layout(
        "parameter estimate correlation",
        {"parameter": _PARAMETERS, "estimate": estimate("Estimate", 1)},
    ),
    Layout(
        "parameter statistic p_value",
        {"parameter": _PARAMETERS, **_TEST, "statistic": number("χ²")},
    ),
    Layout(
        "threshold share_below",
        _numbers(PERCENT, share_below="True effects below", share_above="True effects above"),
    ),
    Layout(
        "baseline risk_difference nnt",
        _RISKS | {"risk_difference": risks.difference, "nnt": risks.number_needed},
    ),
    Layout(
        "outcome baseline difference",
        _RISKS
        | {
            "difference": risks.difference,
            "estimate": risks.relative_effect,
            "n": special.participants,
        }
        | _hidden("measure k per model"),
        "baseline risk difference estimate n certainty status",
    ),
    Layout(
        "missed false_alarms",
        {"missed": special.people("Missed"), "false_alarms": special.people("Falsely alarmed")}
        | {"detected": special.people("Detected"), "cleared": special.people("Rightly cleared")}
        | _numbers(_SHARE, ppv="Positive predictive value", npv="Negative predictive value")
        | {"prevalence": number("Prevalence", each(_format.level))}
        | _hidden("diseased healthy"),
    ),
    Layout("study column problem", {"problem": text("Doubt")}),
    Layout(
        "rows analysed excluded adjusted",
        _numbers(COUNT, rows="Rows read", analysed="Rows analysed", excluded="Rows excluded")
        | _numbers(COUNT, adjusted="With a continuity correction", subjects="Participants"),
    ),
    Layout(
        "study total k risk_difference",
        arms.ROLE_FIELDS
        | dict.fromkeys(("risk1", "risk2", "risk"), arms.risk_in_arm)
        | {name: number(capitalised(m.title), even(3)) for name, m in SIDE_BY_SIDE.items()}
        | {
            "study": special.study_or_total,
            "estimate": special.effect_unless_shown,
            "excluded": text("Excluded"),
        }
        | _hidden("total k measure se"),
        totals="total",
    ),
    Layout(
        "direct_share indirect",
        _numbers(even(3), direct="Direct", indirect="Indirect", difference="Difference")
        | _numbers(even(3), direct_se="SE of direct", indirect_se="SE of indirect")
        | {"direct_share": number("Direct share", PERCENT), "se": detail(FIELDS["se"])}
        | {"statistic": detail(FIELDS["statistic"])},
    ),
    Layout("treatment k n -study -effect"),
    Layout("treatments comparisons designs", {"tau": number("τ", even(2))}),
    Layout("treatment p_score rank", {"p_score": number("P-score"), "rank": number("Rank", COUNT)}),
    Layout(
        "k ratio i2",
        _numbers(_SHARE, power="Power", target_power="Target power")
        | _numbers(
            typed,
            width="Width of the interval",
            effect="Effect",
            null="Null",
            ratio="τ² over variance",
            alpha="α",
        )
        | _numbers(COUNT, n="Study size", subjects="Participants")
        | {"n1": arms.ROLE_FIELDS["n1"], "n2": arms.ROLE_FIELDS["n2"]},
    ),
    Layout(
        "method k statistic p_value -estimate",
        {"method": special.named("Method"), **_TEST, "p_value": number("One-sided p", P_VALUE)},
    ),
)
"""In the order in which they are tried."""

ANY_RESULT = Layout("")

STUDIES = Layout(
    "",
    dict.fromkeys(FIELDS, as_it_is)
    | {name: FIELDS[name] for name in _OF_A_STUDY}
    | arms.ROLE_FIELDS
    | _numbers(PERCENT, weight_fixed="Weight (fixed)", weight_random="Weight (random)")
    | {
        **{name: special.if_weighted(FIELDS[name]) for name in ("statistic", "df", "p_value")},
        "q": special.if_weighted(detail(number("Term of Q"))),
        "shrunken": detail(number("Shrunken estimate", even(2))),
        "computed_from": detail(text("Computed from")),
        "excluded": text("Excluded"),
        "n_effects": number("Effects combined", COUNT),
        "treatment1": text("Treatment 1"),
        "treatment2": text("Treatment 2"),
        "imputed": text("Imputed", {"no": ""}),
    }
    | _hidden("adjusted added1 added2 effect_df"),
)
"""Here a column such as `k` or `status` is the user's own."""
