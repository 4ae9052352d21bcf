"""Random numbers for kernels, as hashes of a counter: no state for threads to share, and no order to keep."""

import numpy as np

from microstudio.core.jit import inlined, int64


@inlined
def stirred(counter: int) -> np.uint64:
    """SplitMix64 without its last step, which improves only the lowest bits."""
    z = np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    return (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)


@inlined
def random_bits(counter: int) -> int:
    """63 of them."""
    return int64(stirred(counter) >> np.uint64(1))


@inlined
def mixed(counter: int) -> int:
    """SplitMix64. Its value can serve as the start of a further counter."""
    z = stirred(counter)
    return int64(z ^ (z >> np.uint64(31)))


@inlined
def uniform(counter: int) -> float:
    """From 0 up to 1."""
    return (mixed(counter) & (2**53 - 1)) * 2.0**-53


@inlined
def below(counter: int, limit: int) -> int:
    return int64(uniform(counter) * limit)


def first_counter(*keys: int) -> int:
    """Far from that of any other keys, such as a seed and a stage."""
    return int(np.random.SeedSequence([int(key) for key in keys]).generate_state(1, np.uint64)[0] >> np.uint64(2))
