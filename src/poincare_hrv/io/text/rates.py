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
# These cast doubt on a rate, as in "1000 Hz -> 500 Hz", "250-1000 Hz" and "Export rate: 500 Hz".
_RIVAL_PATTERNS = (
    rf"(?:{_RATE_NAME})\D{{0,16}}[\d.,]+ ?(?:k?hz)? ?(?:[-–→=>/]+|to|or) ?{_NUMBER}(?P<kilo> ?k)?",
    rf"rate\W{{1,4}}{_NUMBER} ?(?P<kilo>k?)hz",
)
# An Apple Watch names the rate and its unit in its owner's language, but it is always near 512 Hz.
_APPLE_WATCH = r'^[^,\d]+,"?(?P<number>51\d(?:[.,]\d+)?) ?[^\W\d]'
#: A clause with one of these gives another signal's rate, or not the rate of the file.
_OTHER_RATE = re.compile(
    r"(?<![a-z])(max|up to|minim|orig|acc|gyr|imu|e[emock]g|ppg|pleth|eda|gsr|resp|temp|spo2|"
    r"pressure|video|audio|mv\b|millivolt)"
)
_RESAMPLED = re.compile(
    r"((down|sub|\bre).?sampl|decimat|divi[ds][eo]r)(?!.*\b(no|none|off|false|1)\W*$)"
)
_OTHER_UNIT = re.compile(r" ?([mμu]?v\b|bit|/ ?\d|\w* ?/ ?min)")
# Further numbers, as in "Sampling rates: 1000, 500", are those of other channels.
_FURTHER_NUMBER = re.compile(r"(hz)?[ ,;]+\d[\d.]*( ?hz)?($|[,; ])")
#: Words around "sampling rate" that leave no doubt whose rate it is.
_NEUTRAL = re.compile(
    r"the|data|signal|device|record\w*|acquisition|nominal|actual|effective|adc|de|di|d|"
    r"fr[eé]\w+|taux|ta[sx]a|częstotliwość|частота|"
    r"k?hz|hertz|e|sps|samples?|per|s|sec|second|for|all|each|channels?|"
    r"lead|i+|v|av[rlf]|holter|waveform|with|a|of|at"
)
_LOWEST, _HIGHEST = 1.0, 100_000.0


def stated_rate(lines: list[str], about: re.Pattern[str] | None = None) -> float | None:
    """Return the rate in Hz that a header states, or that follows from a stated period.

    Of several, the one on a line that matches ``about`` counts. Otherwise none does.

    >>> [stated_rate([line]) for line in ("Fs:     1000", "5 msec/sample", "Notch: 50 Hz")]
    [1000.0, 200.0, None]
    """
    lines = _folded(lines)
    has_microvolts = any(re.search(r", ?[μu]v$", line) for line in lines)
    patterns = (*_PATTERNS, _APPLE_WATCH) if has_microvolts else _PATTERNS
    if any(map(_RESAMPLED.search, lines)):
        return None
    # Of "ACC: 50 Hz, ECG: 250 Hz", only the part from the signal's name on counts.
    named = [(line, about.search(line)) for line in lines if about]
    own = [line[found.start() :] for line, found in named if found]
    own += [
        line
        for line, found in named
        if found and not _OTHER_RATE.search(line.replace(found[0], ""))
    ]
    stated = _rates_in(own, patterns) or _rates_in(_plain_clauses(lines), patterns)
    return stated[0] if stated and max(stated) < 1.01 * min(stated) else None


def rate_of_unknown_signal(lines: list[str], about: re.Pattern[str]) -> str | None:
    """Return the line that states the rate, if that may be another signal's or not the file's.

    >>> rate_of_unknown_signal(["Force plate sampling rate: 1000"], re.compile("ecg"))
    'Force plate sampling rate: 1000'
    """
    if not (rate := stated_rate(lines, about)):
        return None
    rates = [stated_rate([line], about) for line in lines]
    rivals = [*rates, *_rates_in(_plain_clauses(_folded(lines)), _RIVAL_PATTERNS)]
    is_disputed = any(each and abs(each / rate - 1) > 0.01 for each in rivals)
    heading, doubtful = "", []
    for line, stated in zip(lines, rates, strict=True):
        text = line[:2000].casefold().strip(" #\r\n")
        heading = text if re.fullmatch(r"\[.*\]", text) else heading
        if stated == rate:
            is_ours = about.search(f"{heading} {text}")
            is_nobodys = not _OTHER_RATE.search(heading) and _is_neutral(text)
            if (is_ours or is_nobodys) and not is_disputed:
                return None
            doubtful.append(line.strip(" #\r\n"))
    return doubtful[0] if doubtful else None


def _is_neutral(line: str) -> bool:
    """Tell whether no word before the rate's name, or after its value, may name a signal."""
    found = re.search(rf"([^,;:=\t]*?)(?:{_RATE_NAME})\D*([^,;|\t]*)", line)
    if not found:
        return True
    is_another_setting = re.search(r"[:=]", found[2])
    words = re.findall(r"[^\W\d_]+", found[1] if is_another_setting else f"{found[1]} {found[2]}")
    return all(map(_NEUTRAL.fullmatch, words))


def _folded(lines: list[str]) -> list[str]:
    return [" ".join(line[:2000].split()).casefold() for line in lines]


def _plain_clauses(lines: list[str]) -> list[str]:
    """Return the parts of the lines that are not about another signal."""
    clauses = [clause for line in lines for clause in re.split(r"[,;] (?=\D)| \((?=[^)]*\d)", line)]
    return [clause for clause in clauses if not _OTHER_RATE.search(clause)]


def _rates_in(lines: list[str], patterns: tuple[str, ...]) -> list[float]:
    rates = []
    for line in lines:
        found = filter(None, (re.search(pattern, line) for pattern in patterns))
        rates += list(filter(None, (_hertz(each.groupdict()) for each in found)))[:1]
    return rates


def _hertz(parts: dict[str, str]) -> float | None:
    number = float(parts["number"].replace(",", ".").replace(" ", ""))
    is_in_kilohertz = parts.get("kilo") or "khz" in parts.get("between", "")
    has_thousands_mark = re.fullmatch(r"1?\d[.,]\d{3}", parts["number"])  # as in 1,000 Hz
    after = parts.get("after", "")
    is_two_cells = parts.get("between", "").endswith(",") and "," in parts["number"] and not after
    if _OTHER_UNIT.match(after) or _FURTHER_NUMBER.match(after) or is_two_cells:
        return None
    if "unit" in parts:
        unit = TIME_UNITS.get(parts["unit"])
        number = 1 / (number * SECONDS_PER[unit]) if unit and number else 0
    elif is_in_kilohertz or has_thousands_mark:
        number *= 1000
    return round(number, 9) if _LOWEST < number < _HIGHEST else None
