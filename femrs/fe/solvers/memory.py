"""The check, made before the factorisation, that a model fits in this machine's memory."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from femrs.common.messages import MachineError

_MAX_UNCHECKED_BYTES = 200e6  # any machine is assumed to have this much free


def check_memory(factor_bytes: float, mode_bytes: float) -> None:
    """Raise MachineError if the free memory is less than what the factor and the modes will need."""
    needed = factor_bytes + mode_bytes
    if needed <= _MAX_UNCHECKED_BYTES:
        return
    free = find_available_memory()
    if needed > free:
        raise MachineError(
            f"the model needs about {needed / 1e9:.1f} GB more memory ({factor_bytes / 1e9:.1f} GB for its stiffness, "
            f"{mode_bytes / 1e9:.1f} GB for modes and results), and this machine has {free / 1e9:.1f} GB free. "
            "A mesh twice as coarse needs less than a quarter as much. Rigid floors in place of meshed slabs, "
            "fewer modes and fewer mass positions also reduce it."
        )


def find_available_memory() -> float:
    """Return the bytes that this process can still allocate, within any limit of its container or of ulimit."""
    import psutil

    limits = [float(psutil.virtual_memory().available)]
    with suppress(OSError, ValueError):  # there is no container, or it has no limit
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - psutil.Process().memory_info().rss)
    with suppress(ImportError):  # Windows has no ulimit
        import resource

        address_limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if address_limit != resource.RLIM_INFINITY:
            limits.append(address_limit - psutil.Process().memory_info().vms)
    return max(min(limits), 0)
