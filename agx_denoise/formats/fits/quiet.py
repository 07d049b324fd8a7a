"""astropy warns of every bent rule in a header, and capture programs bend many."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from astropy.utils.exceptions import AstropyWarning

_LOCK = threading.RLock()  # the filters are the whole process's


@contextmanager
def quietly() -> Iterator[None]:
    with _LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore", AstropyWarning)
        yield
