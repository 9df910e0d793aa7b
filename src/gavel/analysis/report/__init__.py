"""The report: one HTML file that needs no network."""

from gavel.analysis.report.page import render

__all__ = ["render"]
