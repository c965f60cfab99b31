"""Beat detection in an ECG. Needs the ``ecg`` extra."""

__all__: list[str] = []
