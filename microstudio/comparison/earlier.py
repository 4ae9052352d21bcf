"""The verdict that a result stored by an earlier release was given, so that its project can still show it.

It had fewer checks, and allowed whatever the exemplar's scatter allowed, up to a half.
"""

import numpy as np

from microstudio.comparison.checks import MOST_ALLOWED
from microstudio.comparison.criteria import without_axis
from microstudio.comparison.verdict import MOST_COPIED, Comparison, Verdict

_KEYS_BY_LEAST_ALLOWED = {
    0.01: "fraction phase_fraction modulus",
    0.02: "surface s2 s2_cross",
    0.03: "lineal rose histogram brightness",
    0.05: "mean_width euler connected channel_correlation astm",
    0.08: "mean_size",
    0.1: "pore_size gradient autocorrelation rose_of_gradients growth_exponent misorientation grain_boundary "
    "grain_intercept grain_intercepts grain_area grain_perimeter grain_aspect grain_rose",
    0.15: "grain_density grain_count odf",
    0.5: "change",
}
_LEAST_ALLOWED = {key: least for least, keys in _KEYS_BY_LEAST_ALLOWED.items() for key in keys.split()}
_OF_A_MOVIES_SURFACE = 0.03


def verdict_of(comparison: Comparison) -> Verdict:
    for part in comparison.sections.values() or [comparison]:
        for check in part.judged:
            if (least := _LEAST_ALLOWED.get(without_axis(check.key))) is None:
                continue
            if check.key == "surface" and check.target.is_timeline:
                least = _OF_A_MOVIES_SURFACE
            if (check.errors > np.clip(check.scatters / check.widening, max(least, check.framing), MOST_ALLOWED)).any():
                return "fail"
    return "copied" if comparison.copied > MOST_COPIED else "pass"
