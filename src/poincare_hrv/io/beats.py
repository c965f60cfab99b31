"""From the positions and symbols of beats to intervals and flags."""

import math
from collections.abc import Collection
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.arrays import Floats, Ints, Mask, durations_as_numbers
from ..core.notes import Message, Option
from ..core.recording import Flag, Recording
from .audit import assemble
from .errors import RRFileError, announce

SINUS_SYMBOLS = "NLRBejn"
#: PhysioNet's beat symbols, by the flag they give when they do not count as sinus.
_BEAT_SYMBOLS = {
    Flag.VENTRICULAR: "VrEF",
    Flag.SUPRAVENTRICULAR: "AaJSejn",
    Flag.OTHER: "NLRB/fQ?",
}
BEAT_SYMBOLS = "".join(_BEAT_SYMBOLS.values())
#: The start, a wave and the end of ventricular flutter or fibrillation.
_FLUTTER_SYMBOLS = "[!]"


def from_peaks(
    peaks: ArrayLike,
    fs: float,
    *,
    symbols: ArrayLike | None = None,
    sinus: Collection[str] = SINUS_SYMBOLS,
    name: str = "",
) -> Recording:
    """Make a recording from the R peaks that a detector found.

    Parameters
    ----------
    peaks : array-like of shape (n_peaks,) or (n_samples,)
        Increasing sample numbers, as from ``wfdb.processing.xqrs_detect`` or in NeuroKit2's
        ``info["ECG_R_Peaks"]``, or a signal that is 1 at each peak and 0 elsewhere. NaN stands
        for missed beats and gives a gap. For times in seconds, pass ``fs=1``. Timedeltas are
        the times since sample 0.
    fs : float
        Sampling rate in Hz.
    symbols : array-like of str, of shape (n_peaks,), optional
        PhysioNet's label of each peak. Marks that are not beats are dropped, and ventricular
        flutter (``[``, ``!``, ``]``) is a gap.
    sinus : collection of str, default="NLRBejn"
        The symbols of sinus beats. An interval has flag 0 when both its beats have one.
    name : str

    Returns
    -------
    Recording
        Its ``time`` counts from sample 0.

    Examples
    --------
    >>> recording = from_peaks([100, 300, 425, 700], fs=250, symbols=["N", "N", "V", "N"])
    >>> recording.rr.tolist(), recording.flags.tolist()
    ([800.0, 500.0, 1100.0], [0, 1, 1])
    """
    check_fs(fs)
    seconds = durations_as_numbers(peaks, "s")
    samples = _sample_numbers(peaks if seconds is peaks else seconds * fs)
    labels = None if symbols is None else np.asarray(symbols, dtype=str)
    if labels is not None and labels.shape != samples.shape:
        raise ValueError(f"symbols must have shape {samples.shape}, as peaks; got {labels.shape}.")
    recording = from_beats(samples, fs, labels, sinus, format="peaks", unit="samples", fs=fs)
    return announce(replace(recording, name=name), name)


def _sample_numbers(peaks: ArrayLike) -> Floats:
    try:
        samples = np.asarray(peaks, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(
            f"peaks must be sample numbers; got a {type(peaks).__name__} of something else. "
            "From NeuroKit2, pass info['ECG_R_Peaks']."
        ) from None
    if samples.ndim != 1 or np.isinf(samples).any():
        raise ValueError(f"peaks must be one series of finite numbers; got shape {samples.shape}.")
    if len(samples) > 2 and np.isin(samples, (0, 1)).all():
        return np.flatnonzero(samples).astype(np.float64)
    known = np.flatnonzero(~np.isnan(samples))
    backwards = known[1:][np.diff(samples[known]) < 0]
    if backwards.size:
        raise ValueError(
            f"peaks must increase, but peaks[{backwards[0]}] = {samples[backwards[0]]:g} is before "
            "the previous one. Sort them; for intervals in ms, use Recording(rr)."
        )
    return samples


def check_fs(fs: Any) -> None:
    """Refuse what is no sampling rate."""
    if not isinstance(fs, Real) or not 0 < float(fs) < math.inf:
        template = "{} must be a positive sampling rate in Hz; got {!r}."
        raise ValueError(Message(template, Option("fs", bare=True), fs))


def check_sinus(sinus: Collection[str]) -> None:
    """Refuse symbols that are no beats."""
    if unknown := set(sinus) - set(BEAT_SYMBOLS):
        option, allowed = Option("sinus", bare=True), " ".join(BEAT_SYMBOLS)
        raise ValueError(Message("{} must be among {}; got {}.", option, allowed, sorted(unknown)))


def from_beats(
    positions: Floats,
    rate: float,
    symbols: NDArray[np.str_] | None = None,
    sinus: Collection[str] = SINUS_SYMBOLS,
    lines: Ints | None = None,
    *,
    after_gap: Mask | None = None,
    **meta: Any,
) -> Recording:
    """Make a recording from beat positions, which are in units of ``1 / rate`` seconds.

    No interval ends at, or reaches across, a position that is marked as ``after_gap``.
    """
    flags = None
    breaks = np.zeros(len(positions), bool) if after_gap is None else after_gap
    if symbols is not None:
        beats = is_beat(symbols)
        so_far = np.cumsum(breaks | np.isin(symbols, list(_FLUTTER_SYMBOLS)))
        breaks = np.diff(so_far[beats], prepend=0) > 0
        positions, lines = positions[beats], None if lines is None else lines[beats]
        flags = interval_flags(beat_flags(symbols[beats], sinus))
    if np.isfinite(positions).sum() < 2:
        raise RRFileError("there are fewer than two beats, so there is no interval.")
    return assemble(
        np.where(breaks[1:], np.nan, np.diff(positions) * 1000 / rate),
        flags=flags,
        time=positions[1:] / rate,
        lines=None if lines is None else lines[1:],
        **meta,
    )


def is_beat(symbols: NDArray[np.str_]) -> Mask:
    """Tell beats from rhythm marks, noise marks and unknown codes."""
    return np.isin(symbols, list(BEAT_SYMBOLS))


def beat_flags(symbols: NDArray[np.str_], sinus: Collection[str]) -> NDArray[np.int8]:
    """Return the flag of each beat."""
    check_sinus(sinus)
    flags = np.full(len(symbols), Flag.OTHER, dtype=np.int8)
    for flag, members in (*_BEAT_SYMBOLS.items(), (Flag.SINUS, sinus)):
        flags[np.isin(symbols, list(members))] = flag
    return flags


def interval_flags(of_beats: NDArray[np.int8]) -> NDArray[np.int8]:
    """Give each interval the flag of its second beat or, if that is sinus, of its first."""
    return np.where(of_beats[1:] != Flag.SINUS, of_beats[1:], of_beats[:-1])
