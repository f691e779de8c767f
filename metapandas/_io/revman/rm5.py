"""RevMan 5's own file, which is XML."""

from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element, ParseError

import pandas as pd

from metapandas._errors import MetaError
from metapandas._frames.role_names import both_arms
from metapandas._io import limits
from metapandas._io.revman.records import ExportedRow
from metapandas._io.revman.review import ReviewAnalysis, StudyEntry, review_frame

_KINDS = {"DICH": "counts", "CONT": "means", "IV": "effects", "IPD": "o_e"}
_ATTRIBUTES = {
    **both_arms(events="EVENTS_{}", n="TOTAL_{}", mean="MEAN_{}", sd="SD_{}"),
    **{"effect": "ESTIMATE", "se": "SE", "o_e": "O_E", "v": "VAR"},
    **{"shown": "EFFECT_SIZE", "low": "CI_START", "high": "CI_END"},
}


def read_rm5(data: bytes, stored: int) -> pd.DataFrame:
    """The study rows of every outcome that has numbers."""
    limits.enforce_xml(data, stored)
    review = _parse(data)
    studies = {study.get("ID", ""): study for study in review.iter("STUDY")}
    return review_frame(
        _analysis(comparison, outcome, studies)
        for comparison in review.iter("COMPARISON")
        for outcome in comparison
        if outcome.tag.removesuffix("_OUTCOME") in _KINDS
    )


def _parse(data: bytes) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    limits.enforce(len(data), limits.XML_BYTES, "bytes of XML")
    try:
        review: Element = ElementTree.fromstring(data.lstrip())
    except DefusedXmlException:
        raise MetaError(
            "It declares XML entities, which RevMan does not write and which are never expanded."
        ) from None
    except (ParseError, ValueError, LookupError) as error:
        raise MetaError(f"The XML is damaged or cut short ({error}).") from None
    if review.tag != "COCHRANE_REVIEW":
        raise MetaError("It is XML or HTML, but not a RevMan 5 review. Save it as CSV or xlsx.")
    return review


def _text(element: Element, name: str) -> str:
    """A property, which RevMan writes as an attribute or as a child with its own markup."""
    child = element.find(name)
    text = element.get(name, "") if child is None else "".join(child.itertext())
    return " ".join(text.split())


def _analysis(
    comparison: Element, outcome: Element, studies: Mapping[str, Element]
) -> ReviewAnalysis:
    prefix = outcome.tag.removesuffix("_OUTCOME")
    return ReviewAnalysis(
        number=f"{comparison.get('NO')}.{outcome.get('NO')}",
        name=_text(outcome, "NAME"),
        comparison=_text(comparison, "NAME"),
        kind=_KINDS[prefix],
        measure=_text(outcome, "EFFECT_MEASURE") or ("PETO_OR" if prefix == "IPD" else ""),
        method=outcome.get("METHOD", "IV"),
        random=outcome.get("RANDOM") == "YES",
        has_total=outcome.get("TOTALS", "YES") == "YES",
        swapped=outcome.get("SWAP_EVENTS") == "YES",
        entries=list(_entries(outcome, prefix, studies)),
    )


def _entries(outcome: Element, prefix: str, studies: Mapping[str, Element]) -> Iterator[StudyEntry]:
    for group in (outcome, *outcome.findall(f"{prefix}_SUBGROUP")):
        for row in group.findall(f"{prefix}_DATA"):
            key = row.get("STUDY_ID", "")
            study = studies.get(key, Element("STUDY"))
            yield StudyEntry(
                study=study.get("NAME", key.removeprefix("STD-")),
                year=ExportedRow(study.attrib).year("YEAR"),
                subgroup="" if group is outcome else _text(group, "NAME"),
                values=ExportedRow(row.attrib, key).numbers(_ATTRIBUTES),
            )
