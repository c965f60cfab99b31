"""The sampling rate that the lines above a table state."""

import re

from ...core.spellings import SECONDS_PER, TIME_UNITS

_NUMBER = r"(?P<number>\d+(?: 000\b)?(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_RATE_NAME = (
    r"sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b|\bsfreq\b|\bsrate\b|abtast(?:rate|freq)\w*|messrate|"
    r"échantillonnage|muestreo|campionamento|amostragem|próbkowania|дискретизации|采样率|取樣率|"
    r"サンプルレート|샘플률"
)
_PERIOD_NAME = r"sampl\w*[ _]?(?:interval|period)|^interval="
_PATTERNS = (
    rf"(?:{_RATE_NAME})(?P<between>\D{{0,16}}){_NUMBER}(?P<kilo> ?k)?(?P<after>.*)",
    rf"{_NUMBER} ?(?:samples?/s|hertz|herc|hercios|герц|ヘルツ|赫兹|赫茲|헤르츠)",
    rf"(?:{_PERIOD_NAME})\W{{0,4}}{_NUMBER} ?(?P<unit>\w+)",
    rf"(?:{_PERIOD_NAME}) ?[(\[](?P<unit>\w+)\W{{1,4}}{_NUMBER}",
    rf"{_NUMBER} ?(?P<unit>\w+)/sample",
    rf"^\W*rate\W{{1,4}}{_NUMBER} ?(?P<kilo>k?)hz",
)
# An Apple Watch names the rate and its unit in its owner's language, but it is always near 512 Hz.
_APPLE_WATCH = r'^[^,\d]+,"?(?P<number>51\d(?:[.,]\d+)?) ?[^\W\d]'
#: A line that begins so gives another signal's rate, or not the rate of the file.
_OTHER_RATE = re.compile(
    r"(max|min|orig|acc|gyr|e[emo]g|eda|gsr|resp|temp|video|audio)\w*[ _.]*(s|fs)"
)
_OTHER_UNIT = re.compile(r" ?([mμu]?v\b|bit|/ ?\d|\w* ?/ ?min)")
_LOWEST, _HIGHEST = 1.0, 100_000.0


def stated_rate(lines: list[str], about: re.Pattern[str] | None = None) -> float | None:
    """Return the rate in Hz that a header states, or that follows from a stated period.

    Of several, the one on a line that matches ``about`` counts. Otherwise none does.

    >>> [stated_rate([line]) for line in ("Fs:     1000", "5 msec/sample", "Notch: 50 Hz")]
    [1000.0, 200.0, None]
    """
    lines = [" ".join(line[:2000].split()).casefold() for line in lines]
    has_microvolts = any(re.search(r", ?[μu]v$", line) for line in lines)
    patterns = (*_PATTERNS, _APPLE_WATCH) if has_microvolts else _PATTERNS
    if any(re.search("down.?sampl|decimat", line) for line in lines):
        return None
    rates = {}
    for line in lines:
        if _OTHER_RATE.match(line.lstrip("#%/ ")):
            continue
        found = filter(None, (re.search(pattern, line) for pattern in patterns))
        if rate := next(filter(None, (_hertz(each.groupdict()) for each in found)), None):
            rates[line] = rate
    own = [rate for line, rate in rates.items() if about and about.search(line)]
    stated = own or list(rates.values())
    return stated[0] if stated and max(stated) < 1.01 * min(stated) else None


def _hertz(parts: dict[str, str]) -> float | None:
    number = float(parts["number"].replace(",", ".").replace(" ", ""))
    is_in_kilohertz = parts.get("kilo") or "khz" in parts.get("between", "")
    has_thousands_mark = re.fullmatch(r"1?\d[.,]\d{3}", parts["number"])  # as in 1,000 Hz
    if _OTHER_UNIT.match(parts.get("after", "")):
        return None
    if "unit" in parts:
        unit = TIME_UNITS.get(parts["unit"])
        number = 1 / (number * SECONDS_PER[unit]) if unit and number else 0
    elif is_in_kilohertz or has_thousands_mark:
        number *= 1000
    return round(number, 9) if _LOWEST < number < _HIGHEST else None
