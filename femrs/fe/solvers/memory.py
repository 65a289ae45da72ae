"""Whether a model fits this machine, asked before the factorisation."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from femrs.common.messages import MachineError

_SURELY = 200e6  # bytes that any machine can spare


def require_memory(for_factor: float, for_modes: float) -> None:
    if for_factor + for_modes > _SURELY and for_factor + for_modes > (free := available_memory()):
        raise MachineError(
            f"the model needs about {(for_factor + for_modes) / 1e9:.1f} GB more memory ({for_factor / 1e9:.1f} GB for "
            f"its stiffness, {for_modes / 1e9:.1f} GB for modes and results), and this machine has {free / 1e9:.1f} GB "
            "free. A mesh twice as coarse needs under a quarter of it. Rigid floors in place of meshed slabs, "
            "fewer modes and fewer mass positions also shrink it."
        )


def available_memory() -> float:
    import psutil

    free = [float(psutil.virtual_memory().available)]
    with suppress(OSError, ValueError):  # a container's own limit
        free.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - psutil.Process().memory_info().rss)
    with suppress(ImportError):  # ulimit, where there is one
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            free.append(limit - psutil.Process().memory_info().vms)
    return max(min(free), 0)
