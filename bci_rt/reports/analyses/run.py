"""The earlier name of `bci_rt.reports.analyses.kind`."""

from bci_rt.reports.analyses.kind import Kind, Part, Tables

__all__ = ["Kind", "Part", "Tables"]
