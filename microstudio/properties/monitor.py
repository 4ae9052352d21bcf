"""How a solve converges, and what is said if it does not."""

from dataclasses import dataclass, field

from microstudio.core.errors import MicroStudioError


@dataclass
class Monitor:
    """Solvers write to it, and any thread may read it meanwhile."""

    residuals: dict[str, list[float]] = field(default_factory=dict)
    share: float = 0.0  # of the current part
    _parts: int = 1
    _part: int = 0

    @property
    def done(self) -> float:
        return (max(self._part - 1, 0) + self.share) / self._parts

    def plan(self, parts: int) -> None:
        self._parts, self._part, self.share = parts, 0, 0

    def next_part(self) -> None:
        self.residuals, self.share, self._part = {}, 0, self._part + 1

    def begin(self, name: str) -> list[float]:
        history: list[float] = []
        self.residuals = self.residuals | {name: history}
        return history


def not_converged(subject: str, history: list[float], tolerance: float, way_out: str) -> MicroStudioError:
    return MicroStudioError(
        f"{subject} did not converge: after {len(history) - 1:,} iterations the residual is {history[-1]:.1e}, "
        f"for a tolerance of {tolerance:g}. There is no result; {way_out}."
    )
