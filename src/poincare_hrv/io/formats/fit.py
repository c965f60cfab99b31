"""Garmin's FIT files. By the SDK's profile, four kinds of message may hold the beats."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.recording import Flag, Recording
from ..audit import Evidence, Pace, assemble
from ..errors import RRFileError, decoding
from ..source import Source
from ..text.clocks import clock_at

FitMessage = tuple[str, dict[str, Any]]
_KINDS = ("hrv", "raw_bbi", "beat_intervals", "hr")
_TICKS = 1024
#: The seconds by which stamps in whole seconds may run ahead of the beats without a gap.
_LEEWAY = 3


class _Series:
    """Intervals and gaps, each with its length in ms."""

    def __init__(self) -> None:
        self.rr: list[float] = []
        self.lengths: list[float] = []
        self.doubtful: list[int] = []
        self.seconds = 0.0
        #: The file's time at the series' time 0.
        self.start: float | None = None

    def add(self, ms: float, *, is_gap: bool = False) -> None:
        self.rr.append(np.nan if is_gap else ms)
        self.lengths.append(ms)
        self.seconds += ms / 1000


def is_fit(content: bytes) -> bool:
    return content[8:12] == b".FIT"


def read(source: Source) -> list[Recording] | None:
    return [parse_fit(source.content)] if is_fit(source.content) else None


def parse_fit(content: bytes) -> Recording:
    """Make a recording of the bytes of a FIT file. A pause without intervals is a gap."""
    with decoding("FIT file", "Copy it from the device again."):
        messages = list(_messages(content))
    found = {
        "hrv": _from_hrv(messages),
        "raw_bbi": _from_stamped(messages, "raw_bbi"),
        "beat_intervals": _from_stamped(messages, "beat_intervals"),
        "hr": _from_hr(messages),
    }
    counts = {kind: np.isfinite(series.rr).sum() for kind, series in found.items()}
    if not any(counts.values()):
        raise RRFileError(
            "this FIT file has no RR intervals, at most a heart rate. Turn on the device's HRV "
            "logging, and wear a chest strap."
        )
    # Prefer the kinds in their order, but skip a sparse one. Under water, for example, the strap
    # stores the beats and the watch receives only a few.
    kind = next(kind for kind in _KINDS if 2 * counts[kind] > max(counts.values()))
    series, flags = found[kind], None
    if kind == "raw_bbi":
        flags = np.zeros(len(series.rr), np.int8)
        flags[series.doubtful] = Flag.ARTEFACT
    elapsed = sum(
        _first(fields, "total_elapsed_time") or 0 for name, fields in messages if name == "session"
    )
    pace = Pace.of_session(series.seconds, elapsed / 1000)
    offset = _offset_of_local_time(messages)
    is_placed = series.start is not None and (kind != "hrv" or pace is None or pace.is_kept)
    return assemble(
        np.array(series.rr, float),
        flags=flags,
        time=np.cumsum(series.lengths) / 1000,
        evidence=Evidence(pace=pace),
        format="Garmin FIT",
        unit="ms",
        column=None if kind == "hrv" else kind,
        **(clock_at((series.start or 0) + offset) if is_placed and offset is not None else {}),
    )


def _from_hrv(messages: list[FitMessage]) -> _Series:
    series, stopped = _Series(), None
    for name, fields in messages:
        if name == "hrv":
            for value in _numbers(fields, "time"):
                series.add(value)
        elif name == "event" and fields.get("event") == 0 and (now := _first(fields, "timestamp")):
            if fields.get("event_type") != 0:
                stopped = stopped or (now, series.seconds)
                continue
            series.start = series.start or now - series.seconds
            # Some watches go on recording beats while the timer stands still.
            if stopped and (lost := now - stopped[0] - (series.seconds - stopped[1])) > _LEEWAY:
                series.add(1000 * lost, is_gap=True)
            stopped = None
    return series


def _from_stamped(messages: list[FitMessage], kind: str) -> _Series:
    """Read messages that each have a time and some intervals.

    The FIT profile does not say whether the time is that of the first beat or of the last. So a gap
    is recorded only if there is one under both interpretations.
    """
    series, previous = _Series(), None
    for fields in (fields for name, fields in messages if name == kind):
        if packed := _numbers(fields, "data"):
            entries = [(word & 0x3FFF, word >> 14 & 1, word >> 15) for word in packed]
        else:
            times = _numbers(fields, "time")
            qualities = _numbers(fields, "quality") + [1] * len(times)
            entries = list(
                zip(times, qualities, _numbers(fields, "gap") + [0] * len(times), strict=False)
            )
        seconds = sum(entry[0] for entry in entries) / 1000
        if entries and (now := _first(fields, "timestamp")):
            now += (_first(fields, "timestamp_ms") or 0) / 1000
            series.start = series.start or now - series.seconds
            if previous and (lost := now - previous[0] - max(seconds, previous[1])) > _LEEWAY:
                series.add(1000 * lost, is_gap=True)
            previous = (now, seconds)
        for ms, is_sure, is_gap in entries:
            if not is_sure:
                series.doubtful.append(len(series.rr))
            series.add(ms, is_gap=bool(is_gap))
    return series


def _from_hr(messages: list[FitMessage]) -> _Series:
    """Read beat times. A full stamp is followed by stamps that hold only their last 12 bits."""
    series, last, origin = _Series(), None, None
    for fields in (fields for name, fields in messages if name == "hr"):
        stamps, is_anchor = _numbers(fields, "event_timestamp"), True
        if not stamps and last is not None:
            data = bytes(byte & 255 for byte in _numbers(fields, "event_timestamp_12"))
            bits, now, is_anchor = int.from_bytes(data, "little"), last, False
            for place in range(
                min(len(data) * 8 // 12, len(_numbers(fields, "filtered_bpm")) or 99)
            ):
                now += ((bits >> 12 * place) - now) & 0xFFF
                stamps.append(now)
        elif stamps and origin is None and (origin := _first(fields, "timestamp")):
            series.start = origin + (_first(fields, "fractional_timestamp") or 0) / 32768
        for stamp in stamps:
            if last is not None and stamp != last:
                # Twelve bits span 4 s. After a longer silence, the strap sends a full stamp.
                is_gap = is_anchor and not 0 < stamp - last < 4 * _TICKS
                series.add(max(stamp - last, 0) * 1000 / _TICKS, is_gap=is_gap)
            last = stamp
    return series


def _offset_of_local_time(messages: list[FitMessage]) -> float | None:
    for fields in (fields for name, fields in messages if name == "activity"):
        local, universal = _first(fields, "local_timestamp"), _first(fields, "timestamp")
        if local and universal and abs(local - universal) <= 14 * 3600:
            return local - universal
    return None


def _numbers(fields: dict[str, Any], name: str) -> list[int]:
    """Return a field's numbers without the padding, which is None or -1."""
    value = fields.get(name)
    values = value if isinstance(value, tuple | bytes) else [value]
    return [each for each in values if isinstance(each, int) and 0 <= each < 2**32]


def _first(fields: dict[str, Any], name: str) -> float | None:
    return next(iter(_numbers(fields, name)), None)


def _messages(content: bytes) -> Iterator[FitMessage]:
    import fitdecode

    class _PaddingReader(fitdecode.FitReader):
        """Keeps the padding of raw_bbi a number: the decoder fails when it unpacks a None."""

        def _read_data_message_raw_values(self, definition: Any) -> Any:
            chunks, values = super()._read_data_message_raw_values(definition)
            for i, value in enumerate(values):
                if definition.name == "raw_bbi" and isinstance(value, tuple):
                    values[i] = tuple(-1 if each is None else each for each in value)
            return chunks, values

    for frame in _PaddingReader(
        io.BytesIO(content),
        processor=None,
        check_crc=fitdecode.CrcCheck.RAISE,
        error_handling=fitdecode.ErrorHandling.IGNORE,
    ):
        if isinstance(frame, fitdecode.FitDataMessage) and frame.name in (
            *_KINDS,
            "session",
            "event",
            "activity",
        ):
            # What the decoder derives from packed fields is left out, since it ignores anchors.
            stored = (each for each in frame.fields if each.field_def or each.name == "timestamp")
            yield frame.name, {each.name: each.raw_value for each in stored}
