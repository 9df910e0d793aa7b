"""Gavel's benchmarks. Run them with `python -m benchmarks`; docs/benchmarks.md has the results.

A benchmark is a module here with `run(data: Path | None) -> None`, which prints Markdown tables.
Modules whose names start with an underscore are shared code.
"""
