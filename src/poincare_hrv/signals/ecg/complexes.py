"""Candidate QRS complexes: finding them, measuring them, and timing them by their shape."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Ints, Mask
from ..rhythm import running
from ..samples import TINY, Singles, medians, quantile, standardized
from .filter_bank import ENVELOPE, QRS, RATE, SHARP, WIDE, Bands

# Lengths are in samples of 5 ms.
_QRS_REACH, _REFRACTORY = 20, 40
#: Two seconds, at half the working rate.
_WINDOW = RATE
_CEILING = 3.0

# In samples of 5 ms: half the length of a shape, and how far it slides either way.
_HALF_WIDTH, _REACH = 18, 16
_TAPER = np.sqrt(np.hanning(2 * _HALF_WIDTH + 3)[1:-1]).astype(np.float32)
_MOST_OTHER_SHAPES, _FEWEST_MEMBERS = 2, 5
# Correlations from which a complex is timed by a shape, and from which it needs no other.
_FITS, _FITS_CLOSELY = 0.8, 0.94
#: A bonus for the usual shape's score, so that similar beats are not timed by two shapes.
_HEAD_START = 0.08
_SAME_SHAPE = 0.85
#: Of two deflections, such as R and S, the earlier is taken if it has this share of the larger.
_EARLIER = 0.7


#: The median of like complexes, with a row for each of the wide, qrs and sharp bands.
Shape = Singles
_THREE_BANDS = slice(3)
#: A shape is learnt from at most so many complexes.
_SAMPLE = 160
_LAGS = np.subtract.outer(np.arange(2 * (_HALF_WIDTH + _REACH) + 1), np.arange(2 * _REACH + 1))


def propose(bands: Bands) -> Ints:
    """Return every place that may be a beat, the same for a signal and its inverse.

    sleepecg looks for sharp, upward peaks. So it is shown the envelope, in which every complex
    points up, and then a blunted signal, in which broad ventricular beats stand out.
    """
    from sleepecg import detect_heartbeats

    # The bands end below 50 Hz, so every second sample will do.
    views = _levelled(bands.envelope[::2]), _levelled(np.abs(bands.blunt))
    found = detect_heartbeats(np.concatenate(views), RATE // 2)
    found = 2 * (found % len(views[0]))
    found = found[found < len(bands.envelope)]
    # A P wave that sets the detector off makes it blind to the complex that follows.
    for ahead in _REFRACTORY, _QRS_REACH:
        found += bands.around(ENVELOPE, found, _QRS_REACH, ahead).argmax(axis=1) - _QRS_REACH
    places = np.unique(found[(found >= 0) & (found < len(bands.envelope))])
    # Of two that are too close for a heart, the stronger stays.
    while (close := np.flatnonzero(np.diff(places) < _REFRACTORY)).size:
        close = close[np.diff(close, prepend=-2) > 1]
        is_second_weaker = bands.envelope[places[close + 1]] < bands.envelope[places[close]]
        places = np.delete(places, close + is_second_weaker)
    return places


def _levelled(band: Singles) -> Singles:
    """Scale the usual peak to 1 throughout, and cut far higher ones.

    After one huge artefact, the detector's thresholds may never come down again. The zeros at the
    end are for its buffers, which are sized for fewer than five beats a second.
    """
    levelled = np.pad(band, (0, 2 * _WINDOW - len(band) % _WINDOW)).reshape(-1, _WINDOW)
    peaks = levelled.max(axis=1)
    usual = running(peaks[:-1], 9)
    levelled[:-1] /= np.maximum(usual, 1e-6 * peaks.max() + TINY)[:, None]
    return np.minimum(levelled, _CEILING).ravel()


@dataclass(frozen=True)
class Fit:
    """A shape laid on each complex where it fits best."""

    #: Where its main deflection then lies, in samples with a fraction.
    places: Floats
    #: Its correlation with the complex above 5 Hz, and in the wide band.
    likeness: Singles
    wide_likeness: Singles
    #: The size of the complex, in proportion to that of the shape.
    scale: Singles

    @property
    def score(self) -> Singles:
        return 0.6 * self.likeness + 0.4 * self.wide_likeness

    def of(self, chosen: Ints) -> "Fit":
        return Fit(*(values[chosen] for values in vars(self).values()))


@dataclass(frozen=True)
class Complexes:
    """One value for each proposed place. Sizes are relative to the usual beats nearby."""

    places: Ints
    fit: Fit
    #: Size above 5 Hz, above 15 Hz, in the wide band, and along the usual shape.
    height: Floats
    sharp_height: Floats
    wide_height: Floats
    scale: Floats
    #: Size over the median of the surrounding seconds, above 5 Hz and above 15 Hz.
    prominence: Floats
    sharp_prominence: Floats
    #: How many times larger the usual beat is than the noise around the complex.
    clarity: Floats
    #: The correlation with the second most similar other complex.
    recurrence: Singles
    #: Whether the signal jumps to another level and stays there, as when an electrode slips.
    is_step: Mask
    #: The size above 15 Hz of what comes just before or after the complex.
    flanks: Floats
    #: Whether it follows a usual beat as closely as a T wave, but is not that beat's T wave.
    is_early_beat: Mask

    @cached_property
    def size(self) -> Floats:
        return np.maximum(self.height, self.wide_height)

    @cached_property
    def over_noise(self) -> Floats:
        """How many times larger the complex is than the noise around it."""
        return self.clarity * self.wide_height

    @cached_property
    def misfit(self) -> Floats:
        """The log ratio of its size to that of the usual beats, without its sign."""
        return np.abs(np.log(self.scale))

    @cached_property
    def is_usual(self) -> Mask:
        """Whether it has the usual shape. One that is much smaller or larger must match closely."""
        likeness = self.fit.likeness
        of_usual_size = (likeness > 0.9) & (self.prominence > 2.3) & (self.misfit < 0.6)
        return of_usual_size | ((likeness > 0.95) & (self.prominence > 6) & (self.misfit < 1.6))

    @cached_property
    def is_wave(self) -> Mask:
        """Whether it is a T wave, smaller and blunter than the complex just before, or a P wave."""
        seconds = np.diff(self.places) / RATE
        growth = self.height[1:] / self.height[:-1]
        sharp_growth = self.sharp_height[1:] / self.sharp_height[:-1]
        t_wave = (seconds < 0.39) & (growth < 0.65) & (sharp_growth < 0.6)
        late_t_wave = (seconds < 0.5) & (growth < 0.4) & (sharp_growth < 0.15)
        p_wave = (seconds < 0.3) & (growth > 1 / 0.6)
        is_beat = self.is_early_beat & (self.wide_height > 0.35) & (self.recurrence > 0.9)
        return (np.append(False, t_wave | late_t_wave) & ~is_beat) | np.append(p_wave, False)


def measure(
    samples: Floats, bands: Bands, places: Ints, fit: Fit, is_early_beat: Mask
) -> Complexes:
    """Measure each complex. ``fit`` is that of the usual shape."""
    height = bands.envelope[places]
    nearby = np.abs(bands.around(SHARP, places, 36, 36))
    sharp = nearby[:, 20:-20].max(axis=1)
    flanks = np.maximum(nearby[:, :16], nearby[:, -16:]).max(axis=1)
    wide = np.ptp(bands.around(WIDE, places, _QRS_REACH, _QRS_REACH), axis=1)
    sizes = np.array([height, sharp, wide, np.maximum(fit.scale, 0.02)], dtype=np.float64) + TINY
    usual = fit.likeness >= min(0.9, quantile(fit.likeness, 0.75))
    levels = [np.interp(places, places[usual], running(size[usual], 15, 0.65)) for size in sizes]
    height, sharp, wide, scale = sizes / levels
    floor = medians(bands.around(ENVELOPE, places, 500, 500, 16)) + TINY
    sharp_floor = medians(np.abs(bands.around(SHARP, places, 300, 300, 7))) + TINY
    prominence, sharp_prominence = sizes[0] / floor, sizes[1] / sharp_floor
    recurrence, noise = _recurrence_and_noise(bands, places)
    clarity = levels[2] / (noise + TINY)
    is_step = _is_step(samples, places, bands.stride)
    return Complexes(
        places,
        fit,
        height,
        sharp,
        wide,
        scale,
        prominence,
        sharp_prominence,
        clarity,
        recurrence,
        is_step,
        flanks / levels[1],
        is_early_beat,
    )


def _is_step(samples: Floats, places: Ints, stride: float) -> Mask:
    nearby = np.add.outer(places, np.arange(-24, 25, 2)) * stride
    rows = samples.take(nearby.astype(np.int64), mode="clip")
    return np.abs(rows[:, -5:].mean(axis=1) - rows[:, :5].mean(axis=1)) > 0.9 * np.ptp(rows, axis=1)


def _recurrence_and_noise(bands: Bands, places: Ints) -> tuple[Singles, Floats]:
    """Return how well each complex recurs, and the size of what does not.

    The heart repeats its ectopic beats too, so each complex, with the start of its T wave, is
    compared with its second best match among all the others. What is left over is noise.
    """
    rows = bands.around(WIDE, places, 24, 56, 2)
    shapes, each = standardized(rows), np.arange(len(rows))
    similarity = shapes @ shapes.T.copy()
    similarity[each, each] = -1
    similarity[each, similarity.argmax(axis=1)] = -1
    match = similarity.max(axis=1)
    return match, running(rows.std(axis=1) * np.sqrt(1.0001 - match**2), 9)


def commonest_shape(bands: Bands, places: Ints) -> Shape:
    """Return the shape that most of the strong and sharp complexes have."""
    if len(places) > _SAMPLE:
        # Sample runs of beats, since every second beat of a bigeminy is ventricular.
        runs = np.linspace(0, len(places) - 8, _SAMPLE // 8).astype(np.int64)
        places = places[np.add.outer(runs, np.arange(8)).ravel()]
    strength = np.abs(bands.around(SHARP, places, _REACH, _REACH)).max(axis=1)
    peaks = places + np.abs(bands.around(QRS, places, _REACH, _REACH)).argmax(axis=1) - _REACH
    # P waves, T waves and most noise are fainter or blunter than a QRS complex.
    cap = min(quantile(strength, 0.85), 2 * quantile(strength, 0.5))
    weight = np.minimum(strength, cap) * np.sqrt(strength / bands.envelope[places])
    complexes = _complexes(bands, peaks)
    wide, qrs, sharp = (rows @ rows.T for rows in standardized(complexes))
    # The sharp band may confuse an R wave with the notch of a broad beat; the wide one does not.
    alike = (sharp > 0.85) & (wide > 0.6) | np.eye(len(peaks), dtype=bool)
    # Muscle noise spoils the sharp band, and leaves the others.
    close = (alike & (sharp > 0.9)) | (np.minimum(wide, qrs) > 0.85)
    members = (alike | close)[(close @ weight).argmax()]
    centres, _ = _slide(bands, peaks[members], medians(complexes[:, members], axis=1))
    return medians(_complexes(bands, np.rint(centres).astype(np.int64)), axis=1)


def _complexes(bands: Bands, places: Ints) -> Singles:
    return bands.around(_THREE_BANDS, places, _HALF_WIDTH, _HALF_WIDTH)


def fit_shape(bands: Bands, places: Ints, shape: Shape) -> Fit:
    """Align a shape with each complex, and measure how well it fits."""
    centres, scale = _slide(bands, places, shape)
    complexes = standardized(_complexes(bands, np.rint(centres).astype(np.int64)))
    wide, qrs, sharp = (complexes @ standardized(shape)[..., None])[..., 0]
    return Fit(centres + main_deflection(shape[[WIDE]])[0], (qrs + sharp) / 2, wide, scale)


def moved_to_usual(bands: Bands, places: Ints, usual: Shape, fit: Fit) -> Ints:
    """Move each odd complex to a beat of the usual shape that it has hidden.

    No two places are proposed close together, so a tall P wave or a spike can hide a beat.
    """
    odd = np.flatnonzero(fit.likeness < 0.92)
    if len(odd) in (0, len(places)):
        return places
    reach = _REFRACTORY + 5
    nearby = np.abs(bands.around(SHARP, places[odd], reach, reach))
    nearby[:, reach - _QRS_REACH : reach + _QRS_REACH] = 0
    spots = np.clip(places[odd] + nearby.argmax(axis=1) - reach, 0, len(bands.wide) - 1)
    there = fit_shape(bands, spots, usual)
    size = there.scale / (np.median(np.delete(fit.scale, odd)) + TINY)
    bounds = np.concatenate([[-_REFRACTORY], places, [len(bands.wide) + _REFRACTORY]])
    is_free = np.minimum(spots - bounds[odd], bounds[odd + 2] - spots) > _REFRACTORY + 10
    is_hidden = (
        is_free
        & (there.likeness > np.maximum(fit.likeness[odd] + 0.07, 0.92))
        & (size > 0.65)
        & (size < 1.5)
    )
    moved = places.copy()
    moved[odd[is_hidden]] = spots[is_hidden]
    return moved


def _slide(bands: Bands, places: Ints, shape: Shape) -> tuple[Floats, Singles]:
    """Return where the cross-correlation with a shape peaks, and how high."""
    models = np.zeros((2, len(_LAGS)), dtype=np.float32)
    tapered = shape[QRS:] * _TAPER
    models[:, : len(_TAPER)] = tapered / (2 * (tapered * shape[QRS:]).sum(axis=1)[:, None] + TINY)
    reach = _HALF_WIDTH + _REACH
    match = (bands.around(slice(QRS, SHARP + 1), places, reach, reach) @ models[:, _LAGS]).sum(0)
    return places + _summits(match, match.argmax(axis=1)) - _REACH, match.max(axis=1)


def _summits(rows: Singles, highest: Ints) -> Floats:
    """Return the top of the parabola through each row's highest value and its neighbours."""
    each, inner = np.arange(len(rows)), np.minimum(np.maximum(highest, 1), rows.shape[1] - 2)
    left, middle, right = rows[each, inner - 1], rows[each, inner], rows[each, inner + 1]
    bend = np.maximum(2 * (2 * middle - left - right), np.abs(right - left)) + TINY
    return inner + (right - left) / bend


def main_deflection(rows: Singles) -> tuple[Floats, Singles]:
    """Return how far from its middle each row's main peak or trough lies, and its sign."""
    size = np.abs(rows)
    peaks = np.zeros_like(size)
    inner = size[:, 1:-1]
    peaks[:, 1:-1] = inner * ((inner >= size[:, :-2]) & (inner > size[:, 2:]))
    first = (peaks >= _EARLIER * peaks.max(axis=1, keepdims=True)).argmax(axis=1)
    return _summits(size, first) - rows.shape[1] // 2, np.sign(rows[np.arange(len(rows)), first])


def place_beats(bands: Bands, places: Ints, usual: Shape, fit: Fit) -> Floats:
    """Time each beat at the main deflection of its shape or, if it shares none, at its own.

    ``fit`` is that of the usual shape.
    """
    timed, best = fit.places.copy(), fit.score + _HEAD_START
    # Beats that come on time and fit at all are the same beats, seen with another axis. They
    # must be timed at the same point, even where another deflection has become the larger.
    intervals = np.diff(places)
    on_time = np.concatenate([[False], np.abs(np.diff(intervals)) < 0.15 * intervals[1:], [False]])
    is_variant = on_time & (fit.score > 0.5) & (on_time.mean() > 0.6)
    unusual = np.flatnonzero(fit.score < _FITS_CLOSELY)
    shapes, score, unexplained = [usual], fit.score[unusual], np.ones(len(unusual), dtype=bool)
    for _ in range(_MOST_OTHER_SHAPES):
        if unexplained.sum() < _FEWEST_MEMBERS:
            break
        # Noise keeps usual beats from fitting closely, so look among those that fit worst.
        worst = unexplained & (score <= quantile(score[unexplained], 0.6))
        shape = commonest_shape(bands, places[unusual[worst]])
        if any(_resembles(shape, other) for other in shapes):
            unexplained = worst
            continue
        shapes.append(shape)
        other = fit_shape(bands, places[unusual], shape)
        better = other.score > best[unusual]
        members = unusual[better]
        timed[members], best[members] = other.places[better], other.score[better]
        if is_variant[members].sum() > len(members) / 2:
            timed[members] -= np.median(timed[members] - fit.places[members])
        score = np.maximum(score, other.score)
        unexplained &= score < _FITS_CLOSELY
    if (odd := (best < _FITS) & ~is_variant).any():
        own = bands.around(WIDE, places[odd], _HALF_WIDTH, _HALF_WIDTH)
        timed[odd] = places[odd] + main_deflection(own)[0]
    return timed


def _resembles(one: Shape, other: Shape) -> bool:
    overlap = np.correlate(standardized(one[WIDE]), standardized(other[WIDE]), "same")
    return bool(overlap.max() >= _SAME_SHAPE)
