"""From samples to beats. Nothing here reads a file, and none of it is public."""

__all__: list[str] = []
