"""The two kinds of signal: their detectors, their limits, and the names of their channels."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from ...core.notes import Message, Option
from ...signals.beats import Detector
from ...signals.channel import Channel
from ...signals.ecg.detection import find_complexes
from ...signals.ppg.detection import find_pulses
from ..errors import RRFileError
from ..text.names import role_of, words

HIGHEST_FS = 20_000.0
_SHORTEST_SECONDS = 5
#: A month at 1,000 Hz.
SAMPLE_LIMIT = 31 * 86_400 * 1000

_LEAD = re.compile(r"(lead|ml|d)? ?(i{1,3}|av[rlf])|(v|mv|mcl|ml|cm|cc|cs|lead) ?\d?")
# A channel with one of these words holds no waveform of a heart, whatever else it is called.
_DERIVED = re.compile(
    r"marker|status|trig\w*|ttl|sync|stim\w*|sti|photic|test|cal|calibration|events?|"
    r"hrv|rr|bpm|rate|seq|quality|resp\w*"
)
# These name another signal. But EEG systems put "EEG" before every label, also before "EKG".
_OTHER = re.compile(
    r"eeg|emg|eog|eda|gsr|abp|art|bp|pap|cvp|pzt|spo|sao|flow|snore|acc\w*|gyro\w*|mag|temp\w*"
)
#: BIDS calls either kind so.
_EITHER = re.compile(r"cardiac")


@dataclass(frozen=True)
class Kind:
    """An ECG or a pulse wave."""

    #: The name of its option, and its key in a recording's ``meta``.
    key: str
    article: str
    noun: str
    #: What points up or down.
    beat: str
    detect: Detector
    #: Below this rate in Hz, too little of a beat is in the signal.
    lowest_fs: float
    word: re.Pattern[str]

    def __str__(self) -> str:
        return f"{self.article} {self.noun}"

    @property
    def option(self) -> Option:
        return Option(self.key, True)

    @property
    def other(self) -> "Kind":
        return PPG if self is ECG else ECG

    def is_named_by(self, name: str) -> bool:
        """Tell whether a channel is called by this kind's name, or by that of a lead.

        >>> [ECG.is_named_by(name) for name in ("MLII", "EEG EKG1-REF", "EEG Fp1", "ECG HR")]
        [True, True, False, False]
        """
        found = words(name)
        if _has(_DERIVED, found) or "hr" in found or role_of(name) in ("time", "beats"):
            return False
        bare = re.sub(r"[\s_(\[]+[mµμu]V\W*$", "", name).strip().lower().replace("_", " ")
        is_lead = self is ECG and _LEAD.fullmatch(bare) is not None and bare != "mv"
        return is_lead or _has(self.word, found) or _has(_EITHER, found)

    def is_ruled_out_by(self, name: str) -> bool:
        """Tell whether a channel is called something else."""
        found = words(name)
        # Pulse sensors often call their raw wave "HR".
        is_other = _has(_OTHER, found) or (self is ECG and "hr" in found)
        is_other |= _has(_DERIVED, found) or role_of(name) in ("time", "beats")
        return is_other or self.other.is_named_by(name)

    def unfitness(self, channel: Channel) -> str:
        """Say why no beats can be looked for in a channel; "" if they can."""
        lowest = self.lowest_fs * max(0.75 * channel.time_scale, 1)
        if not 0.999 * lowest <= channel.fs <= HIGHEST_FS:
            whose = " of this species" if lowest > self.lowest_fs else ""
            return (
                f"{self}{whose} needs a sampling rate of {lowest:g} to {HIGHEST_FS:,.0f} Hz, but "
                f"this signal has {channel.fs:.5g} Hz. If it is a series of intervals, read it as "
                "one."
            )
        shortest = _SHORTEST_SECONDS / channel.time_scale
        if (seconds := channel.n_samples / channel.fs) < shortest:
            return (
                f"{channel.n_samples:,} samples at {channel.fs:.5g} Hz last {seconds:.2g} s, but "
                f"beat detection needs at least {shortest:g} s. If they are intervals, read them "
                "as such."
            )
        if channel.n_samples > SAMPLE_LIMIT:
            return f"the signal is over the limit of {SAMPLE_LIMIT:,} samples. Split it."
        return ""

    def candidates(self, names: Mapping[int, str], column: str | int | None) -> list[int]:
        """Return the channel asked for, else those named so, else those not named otherwise."""
        listed = ", ".join(label(number, name) for number, name in names.items())
        if column is not None:
            return [_asked_for(names, column, listed)]
        found = [number for number, name in names.items() if self.is_named_by(name)]
        found = found or [n for n, name in names.items() if not self.is_ruled_out_by(name)]
        if found:
            return found
        otherwise = Message("If the file holds intervals, leave out {}.", self.option)
        if any(map(self.other.is_named_by, names.values())):
            otherwise = Message("For its {}, give {}.", self.other.noun, self.other.option)
        template = (
            "no channel is named like {}: the channels are {}. If one of them is the right signal, "
            "choose it with {}. {}"
        )
        raise RRFileError(Message(template, str(self), listed, Option("column"), otherwise))


_ECG_WORD = re.compile(r"[^\W\d]*e[ck]g[^\W\d]*|electrocardiogra\w+|экг")
_PPG_WORD = re.compile(r"[^\W\d]*(ppg|pleth)[^\W\d]*|bvp|pulse?")
ECG = Kind("ecg", "an", "ECG", "QRS", find_complexes, 64.0, _ECG_WORD)
PPG = Kind("ppg", "a", "pulse wave", "pulses", find_pulses, 20.0, _PPG_WORD)
KINDS = {"ecg": ECG, "ppg": PPG}


def label(number: int, name: str) -> str:
    """Name a channel by its number and, if it has one, its name."""
    return f"{number} ({name})" if name else str(number)


def _has(pattern: re.Pattern[str], found: list[str]) -> bool:
    return any(map(pattern.fullmatch, found))


def _asked_for(names: Mapping[int, str], column: str | int, listed: str) -> int:
    if isinstance(column, str):
        wanted = words(column)
        found = [number for number, name in names.items() if name == column]
        found = found or [number for number, name in names.items() if words(name) == wanted]
        part = f" {' '.join(wanted)} "
        found = found or [n for n, name in names.items() if part in f" {' '.join(words(name))} "]
    else:
        found = [column] if column in names else []
    if len(found) != 1:
        raise RRFileError(
            f"{'several channels fit' if found else 'there is no channel'} {column!r}. Choose by "
            f"name or number among {listed}."
        )
    return found[0]
