"""What the name of a column says about its content."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

Role = Literal[
    "rr",
    "beats",
    "time",
    "flag",
    "offline",
    "label",
    "subject",
    "recording",
    "rate",
    "wave",
    "result",
    "other",
]

# The first role with a word that matches wins, so "rr-flags" is a flag and "RR time" a time.
_ROLES: dict[Role, str] = {
    "offline": "offline|gap",
    "flag": r"flags?|flag[aei]|blocker|art[ie]fa[ck]ts?|ectopic|interpolated",
    "other": "mmhg|hg|systolic|diastolic|sbp|dbp|error|amplitude|quality|confidence|contact|"
    r"resp\w*|breath\w*|mg|diff|count|qtc?|pr|temp|temperature|spo2|weight|age",
    "rate": "bpm",
    "beats": "peaks?|rpeaks?|beattimes?",
    "time": r"time|times|timestamps?|datetime|clock|elapsed|since|zeit|uhrzeit|zeitstempel|temps|"
    r"heure|tiempo|hora|tempo|czas|tijd|cas|время|时间|cumul\w*|cumsum",
    "rr": r"rri?s?|nni?|ibis?|ppi?|bbis?|rtor|rr\w?int\w*|inter[vw]al\w*|interbeat|"
    r"odstep\w*|\w*abstand|интервал\w*|间期|间隔",
    "wave": r"ecg|ekg|ppg|bvp|pleth|mlii|lead|voltage|signal|mv|uv|μv",
    "subject": r"subjects?|subj|subjectid|participant|patient|person|proband|sujet|sujeto|id|pid",
    "recording": "record|recording|session|visit|file|filename",
    "label": "label|class|group|diagnosis|type|symbol|annotation|ann",
}
_RATE = re.compile(r"\b(hr|heart ?rate|pulse|puls|herzfrequenz|frequence|frecuencia|tetno|чсс)\b")

_INDEX = re.compile(
    r"\b(p? ?nni? ?[1-5]0|p ?rr ?[1-5]0|(ln ?)?rmssd|sd ?(nni?|ann|sd|rr)|av ?nn|tinn|[uv]?lf|hf|"
    r"lf ?hf|sd [12]|(samp|ap) ?en|dfa|"
    r"(mean|avg|average|median|min|max|std|cv|mad|iqr) ?(rri?|nni?|ibi)|"
    r"(rri?|nni?|ibi)( intervals?)? (mean|avg|average|median|max|std|sd))\b"
)
_CORRECTED = re.compile(r"corrected|corr|filtered|cleaned|clean|edited|korrigiert\w*")


def words(name: str) -> list[str]:
    """Split a name into plain lower-case words.

    >>> words("R-R Intervall[ms]"), words("heartRate_2")
    (['rr', 'intervall', 'ms'], ['heart', 'rate', '2'])
    """
    name = re.sub(r"(?<=[a-z])(?=[A-Z])(?!Hg|V\b)", " ", name[:200]).casefold()
    name = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    name = re.sub(r"(?<![a-z])([rnp])(?:[-–_ ]|[-_ ]to[-_ ])\1(?![a-z])", r"\1\1", name)
    return re.findall(r"[^\W\d_]+|\d+", name)


@lru_cache(maxsize=1024)
def role_of(name: str) -> Role | None:
    """Return what a column of this name holds, None if the name does not tell."""
    found = words(name)
    if _INDEX.search(" ".join(found)):
        return "result"
    roles = [role for role in _ROLES if any(re.fullmatch(_ROLES[role], word) for word in found)]
    if not roles:
        return "rate" if _RATE.search(" ".join(found)) else None
    if roles[0] == "flag" and "rr" in roles and is_corrected(name):
        return "rr"
    # A "systolic peak" is a blood pressure, but a "systolic peak time" is the time of a beat.
    is_of_beats = {"beat", "r", "qrs"} & set(found) or {"systolic", "peak"} <= set(found)
    if "time" in roles and is_of_beats and (roles[0] == "time" or "systolic" in found):
        return "beats"
    return roles[0]


def is_corrected(name: str) -> bool:
    """Tell whether a name says that artefacts have been corrected."""
    return any(map(_CORRECTED.fullmatch, words(name)))
