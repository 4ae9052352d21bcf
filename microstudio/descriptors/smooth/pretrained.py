"""The first layers of a ResNet-18 that was trained on photographs."""

from pathlib import Path

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.descriptors.smooth.gram import Layer, Network

MODEL, FILE, MEGABYTES = "timm/resnet18.a1_in1k", "model.safetensors", 47
_MEANS, _DEVIATIONS = np.array([0.485, 0.456, 0.406]), np.array([0.229, 0.224, 0.225])


def downloaded() -> Path | None:
    from huggingface_hub import try_to_load_from_cache

    return Path(found) if isinstance(found := try_to_load_from_cache(MODEL, FILE), str) else None


def download() -> Path:
    from huggingface_hub import hf_hub_download

    try:
        return Path(hf_hub_download(MODEL, FILE))
    except Exception as error:  # each layer of the network stack has its own
        raise MicroStudioError(
            f"Cannot fetch {MODEL} from Hugging Face ({type(error).__name__}); check the connection, "
            f"give a folder that holds its {FILE} (`network_folder`), or use `features='seeded'`."
        ) from error


def network_in(path: Path) -> Network:
    """Its stem, for grey planes. `path` is the file, or its folder."""
    from safetensors import safe_open

    path = path / FILE if path.is_dir() else path
    try:
        with safe_open(path, "np") as file:
            weights = file.get_tensor("conv1.weight").astype(float).reshape(64, 3, 7, 7)
            gain, shift, mean, variance = (
                file.get_tensor(f"bn1.{name}").astype(float).reshape(64)
                for name in ("weight", "bias", "running_mean", "running_var")
            )
        if not np.isfinite(weights.sum() + np.sum([gain, shift, mean, variance])) or variance.min() < 0:
            raise ValueError("its numbers are not finite")
    except Exception as error:  # the library has no common base for its faults
        cause = " ".join(str(error).split())[:100]
        raise MicroStudioError(
            f"{path} is no whole {FILE} of {MODEL} ({cause}); fetch it again, or use `features='seeded'`."
        ) from error
    gain = gain / np.sqrt(variance + 1e-5)
    weights = weights * gain[:, None, None, None] / _DEVIATIONS[:, None, None]
    biases = shift - gain * mean - np.einsum("ocyx,c->o", weights, _MEANS)
    return Network((Layer(weights.sum(axis=1, keepdims=True).astype(np.float32), biases.astype(np.float32), 2),))
