"""Requests for tests that call an engine themselves."""

import microstudio as ms
from microstudio.study import keywords, requesting


def request_for(exemplar, shape, method=None, seed=1, periodic=False, **options):
    exemplar = ms.load(exemplar)
    return requesting.request((exemplar,), keywords.run_settings(exemplar, shape, method, seed, periodic, options))
