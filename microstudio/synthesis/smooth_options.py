"""The choice of descriptors, for the gradient method and for training an automaton."""

from dataclasses import dataclass

from microstudio.core.errors import MicroStudioError
from microstudio.core.options import Options, option


@dataclass(frozen=True)
class SmoothOptions(Options):
    correlations: bool = option(
        True, "Fit correlations", "Fit two- and three-point correlations on several scales.", bool
    )
    variation: bool = option(True, "Fit the variation", "Fit the total variation, which keeps noise down.", bool)
    gram: bool = option(
        True, "Fit Gram matrices", "Fit the Gram matrices of a network's features, which hold shapes.", bool
    )
    features: str = option(
        "automatic",
        "Features",
        "For the Gram matrices: a pretrained network's, or a seeded filter bank's. Automatic fetches the network "
        "from Hugging Face the first time (47 MB), and takes the bank where it cannot.",
        str,
        choices=("automatic", "pretrained", "seeded"),
    )
    network_folder: str | None = option(
        None, "Network folder", "A folder with the model.safetensors of timm/resnet18.a1_in1k.", str
    )

    @property
    def families(self) -> list[str]:
        return [name for name in ("correlations", "variation", "gram") if getattr(self, name)]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.correlations or self.gram):
            raise MicroStudioError("Without correlations or Gram matrices there is no structure to fit; turn one on.")
