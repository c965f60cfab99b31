"""Encodings, numbers, units and clocks, shared by RR tables, signal text and manifests.

What lower layers need as well, such as the units of time, is in ``core.spellings``.
"""

__all__: list[str] = []
