"""The store of reusable results is found by content, bounded, and safe between threads."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse

from femrs.common import cache
from femrs.common.cache import Cache, compute_digest


def test_a_digest_tells_values_shapes_and_types_apart():
    grid = np.arange(6.0).reshape(2, 3)
    different = [grid, grid.T, grid.reshape(3, 2), grid[:, ::2], grid + 1e-15, grid.view(np.int64), grid.tolist()]
    different += [sparse.csr_array(grid), sparse.csr_array(2 * grid), (1, 2), (1.0, 2), ((1,), 2), "12"]
    assert len({compute_digest(value) for value in different}) == len(different)
    assert compute_digest(grid, "a") == compute_digest(grid.copy(), "a")


def test_the_least_recently_used_entry_is_dropped_and_a_large_one_never_kept():
    store, computed = Cache(), []

    def use(key, size=cache.MAX_ENTRY_BYTES - 1000):
        store.reuse("test", key, lambda: computed.append(key), lambda _: size)

    for key in [*range(8), 0, 8, 0, 1]:
        use(key)
    assert computed == [*range(9), 1]
    use("large", cache.MAX_BYTES)
    use("large", cache.MAX_BYTES)
    assert computed.count("large") == 2


def test_threads_get_the_values_of_their_own_inputs():
    store, numbers = Cache(), np.random.default_rng(0).integers(0, 30, 2000).tolist()

    def square(number):
        return store.reuse("square", number, lambda: number**2, lambda _: cache.MAX_BYTES // 16)

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(square, numbers)) == [number**2 for number in numbers]
