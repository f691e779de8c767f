from metapandas._report.explain import explain
from metapandas._report.report import report

__all__ = ["explain", "report"]
