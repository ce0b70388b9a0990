import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from xvagrid.core.exposure.quantiles import quantile_of_tails, upper_tails
from xvagrid.core.simulation.sampling import Sampling


def quantile_by_blocks(values, sampling, quantile):
    tails = [
        upper_tails(values[..., sampling.block(block)], sampling.parts(block), quantile)
        for block in range(sampling.blocks)
    ]
    return quantile_of_tails(tails, sampling, quantile)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(2, 6000), st.sampled_from([0.5, 0.9, 0.95, 0.99, 0.9999]), st.floats(-3, 3), st.booleans())
def test_tails_give_the_quantile_of_all_paths(paths, quantile, shift, controlled):
    values = np.maximum(np.random.default_rng(paths).normal(shift, size=(3, paths)), 0).astype(np.float32)
    found = quantile_by_blocks(values, Sampling(paths, 0, controlled), quantile)
    np.testing.assert_allclose(found.value, np.quantile(values.astype(float), quantile, axis=1), rtol=1e-12)
    assert (found.error >= 0).all()


@pytest.mark.parametrize("controlled", [False, True])
def test_the_error_bar_covers_the_quantile_of_the_law(controlled):
    values = np.random.default_rng(1).normal(size=(2000, 2048))
    found = quantile_by_blocks(values, Sampling(2048, 0, controlled), 0.95)
    assert 0.93 < np.mean(np.abs(found.value - 1.644854) < 1.96 * found.error) < 0.97


def test_a_block_that_holds_more_of_the_tail_than_it_kept_is_an_error():
    values = np.tile(np.arange(1024.0), 4) + 5000 * (np.arange(4096) < 1024)
    with pytest.raises(ArithmeticError):
        quantile_by_blocks(values, Sampling(4096, 0), 0.95)
