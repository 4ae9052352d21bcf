"""Set a part's compliance beside that of the same density without alignment, and of a uniform fill (§6.3)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.fields import Label
from microstudio.core.microstructure import Microstructure
from microstudio.core.progress import Job, Progress, part, relay, step
from microstudio.core.target import require_still
from microstudio.design import part as solving
from microstudio.design.design import Design
from microstudio.design.options import LatticeOptions
from microstudio.design.part import Solved
from microstudio.properties import assign, constants
from microstudio.properties.physics import SOLID
from microstudio.properties.question import Question
from microstudio.study import requesting, work
from microstudio.study.design import lattices
from microstudio.study.properties import jobs
from microstudio.study.run_settings import Constraints, FieldSetting, RunSettings
from microstudio.synthesis.guide import GuideOptions

TITLES = {"part": "The part", "unaligned": "Unaligned", "uniform": "Uniform"}
USUAL_PAD = 2.0


@dataclass(frozen=True, eq=False, repr=False)
class Verification:
    """A part under its design's loads, beside two others. Get one from `verify`.

    Attributes
    ----------
    structures : dict of Solved
        "part", and where they can be made "unaligned" and "uniform".
    warnings : tuple of str
    """

    structures: dict[str, Solved]
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Verification: {self.compliances}>"

    @property
    def compliances(self) -> dict[str, float]:
        return {name: one.compliance for name, one in self.structures.items()}

    @property
    def gains(self) -> dict[str, float]:
        """The share by which the part's compliance is lower than each other's."""
        return {name: 1 - self.compliances["part"] / one for name, one in self.compliances.items() if name != "part"}

    @property
    def table(self) -> list[tuple[str, ...]]:
        def against(name: str) -> str:
            return (
                "" if (gain := self.gains.get(name)) is None else f"{abs(gain):.1%} {'lower' if gain > 0 else 'higher'}"
            )

        rows = [
            (TITLES[k], f"{one.fraction:.3f}", f"{one.compliance:.5g}", against(k))
            for k, one in self.structures.items()
        ]
        return [("Structure", "Solid", "Compliance", "The part's is"), *rows]

    def to_json(self) -> dict[str, Any]:
        fractions = {name: one.fraction for name, one in self.structures.items()}
        return {"compliances": self.compliances, "gains": self.gains, "fractions": fractions}


def verification(
    picture: Microstructure,
    design: Design,
    exemplars: tuple[Microstructure, ...] = (),
    elastic: Any = None,
    phase: Any = None,
    pad: float = USUAL_PAD,
) -> Job[Verification]:
    """`exemplars` are what the part was made from. A lattice of our own needs none."""
    require_still(picture, "carry a load")
    if picture.kind != "labels":
        raise MicroStudioError(f"{picture.name} is {picture.kind}, and has no phases; segment it first (`phases=N`).")
    if not 0 <= pad <= min(design.case.shape) / 2 + USUAL_PAD:
        raise MicroStudioError(f"The pads are {pad:g} cells thick; give from 0 to half the design's shortest side.")
    solving.check_fit(picture, design.case)
    solid, moduli = _constants(picture, elastic, phase)
    makers = _rivals(picture, design, exemplars, solid)
    structures, count = {}, len(makers) + 1
    for place, name in enumerate(("part", *makers)):
        start, middle, stop = ((place + share) / count for share in (0, 0.3, 1))
        made = picture if name == "part" else (yield from part(makers[name], start, middle))
        padded = solving.with_pads(replace(made, phases=picture.phases), design.case, solid, pad)
        structures[name] = yield from part(_solve(TITLES[name], padded, design, moduli, solid), middle, stop)
    lacking = (
        "Only the part was solved; give its exemplar (`exemplar`) to set it beside an unaligned and a uniform fill."
    )
    return Verification(structures, (lacking,) * (not makers))


def _solve(
    title: str, picture: Microstructure, design: Design, moduli: Mapping[Label, tuple[float, float]], solid: Label
) -> Job[Solved]:
    history: list[float] = []

    def report(progress: Progress) -> Progress:
        if not history:
            return progress
        done = float(np.clip(-np.log10(min(history) + 1e-12) / 4, 0, 1))
        return Progress(done, f"{progress.stage}: residual {history[-1]:.0e} after {len(history) - 1:,}")

    solve = step(Progress(0, f"Solving: {title}"), solving.solved, picture, design.case, moduli, solid, history)
    return relay(solve, report)


def usual_constants(picture: Microstructure, phase: Any = None) -> dict[Label, tuple[float, float]]:
    """The thesis's E and ν. Unless it is named, the solid is the phase that followed a fraction, or else the last."""
    guide = (picture.recipe or {}).get("guide")
    if phase is None and isinstance(guide, dict) and isinstance(guide.get("fraction"), dict):
        phase = next(iter(guide["fraction"]), None)
    solid = picture.phases[-1].value if phase is None else picture.require_phase(phase).value
    return {one.value: (1.0 if one.value == solid else 0.02, 0.3) for one in picture.phases}


def _constants(picture: Microstructure, elastic: Any, phase: Any) -> tuple[Label, dict[Label, tuple[float, float]]]:
    """The solid phase, and E and ν of each."""
    given = Question.of({"elastic": elastic or True}).by_label(picture).elastic or {}
    found = usual_constants(picture, phase)
    for one in picture.phases if given else ():
        if not (text := given.get(str(one.value), given.get(assign.OTHERS, ""))).strip(" :"):
            raise MicroStudioError(
                f"{assign.title(one)} has no stiffness; give it one (`elastic={{{one.value}: 'E:NU'}}`)."
            )
        matrix = constants.stiffness(text, assign.title(one))
        bulk, shear = (moduli := SOLID.moduli(matrix)).tolist()
        if not np.allclose(SOLID.isotropic(moduli), matrix, 0, 1e-9 * bulk):
            raise MicroStudioError(f"{assign.title(one)} is anisotropic; a part is solved with E:NU for each phase.")
        ratio = round((bulk - shear) / (2 * bulk + shear), 9) if bulk else 0.0
        found[one.value] = shear * (1 + ratio), ratio
    solid = max(found, key=found.__getitem__) if phase is None else picture.require_phase(phase).value
    if not found[solid][0]:
        raise MicroStudioError(f"The solid, phase {solid}, has a stiffness of 0; give it more, or choose another.")
    return solid, found


def _rivals(
    picture: Microstructure, design: Design, exemplars: tuple[Microstructure, ...], solid: Label
) -> dict[str, Job[Microstructure]]:
    """A lattice is never aligned, and so has only the uniform one."""
    recipe, mass = picture.recipe or {}, picture.fractions[solid]

    def lattice() -> Job[Microstructure]:
        stored = recipe["lattice"]
        values = {name: one for name, one in stored.items() if name in LatticeOptions.declared()}
        options = LatticeOptions.of(values | {"one_piece": False})
        own = exemplars[0] if "reference" in stored else None
        return (yield from lattices.graded(mass, picture.shape, options, own, phase=stored.get("phase"))).result

    def filled(fraction: Any) -> Job[Microstructure]:
        fields = (FieldSetting("fraction", fraction, solid),)
        constraints = Constraints(fields, options=GuideOptions(strictness=1.0), named_options=("strictness",))
        settings = RunSettings(picture.shape, seed=recipe.get("seed", 0), constraints=constraints)
        request = requesting.request(exemplars, settings)
        job = relay(work.reconstruction(request), lambda progress: Progress(progress.done, progress.stage))
        return (yield from job).result

    if isinstance(recipe.get("lattice"), dict):
        return {"uniform": lattice()} if exemplars or "reference" not in recipe["lattice"] else {}
    if exemplars and exemplars[0].fractions.keys() != picture.fractions.keys():
        raise MicroStudioError(f"{picture.name} has other labels than {exemplars[0].name}; prepare the two alike.")
    return {"unaligned": filled(design.density), "uniform": filled(mass)} if exemplars else {}


def save_fields(solved: Solved, path: Path) -> None:
    """ParaView warps by a vector of three components."""
    moved = solved.fields["displacement"]
    vectors = np.pad(moved, [(0, 0)] * (moved.ndim - 1) + [(0, 3 - moved.shape[-1])])
    jobs.save_fields(solved.picture, {**solved.fields, "displacement": vectors}, path)
