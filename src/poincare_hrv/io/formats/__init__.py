"""File formats. None of it is public: use ``read_rr``.

A format is a function that takes a ``Source`` and returns its recordings, or None for a file of
another kind. ``reader.read_source`` lists them.
"""

__all__: list[str] = []
