"""Pulse detection in a photoplethysmogram (PPG)."""

__all__: list[str] = []
