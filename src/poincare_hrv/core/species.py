"""The species that we know, each as one scale of time."""

from .parameters import check_choice

#: How many times faster than a human's the heart of each species runs through its cycle. A signal
#: or a limit in time is stretched by this factor, and is then treated as a human's.
TIME_SCALES = {"human": 1.0, "dog": 1.25, "rabbit": 2.5, "rat": 4.0, "mouse": 20 / 3}


def time_scale(species: str | None) -> float:
    """Return the factor of a species. None stands for a human."""
    check_choice("species", species, (*TIME_SCALES, None))
    return TIME_SCALES[species or "human"]
