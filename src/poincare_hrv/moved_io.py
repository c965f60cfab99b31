"""More lines of the tables in ``compatibility``."""

MOVED_MODULES: dict[str, str] = {}
MOVED_NAMES: dict[str, str] = {}
