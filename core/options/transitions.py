"""Steps back in time from one mesh to another: a convolution with the state's law, then a change of mesh."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..models.hull_white import HullWhite
from .mesh import NODES, cubic, mesh_states, normal_kernel, spacing

_BATCH = 16  # steps prepared at once, so that the temporaries stay in cache
_BAND = 24  # nodes that one matrix product convolves
_BANDS = -(-NODES // _BAND)
_ROW_STARTS = np.arange(0, 4 * NODES + 1, 4, dtype=np.int32)


@dataclass(frozen=True)
class Transition:
    """Rolls back values that are taken to be flat beyond the mesh."""

    kernel: Floats
    nodes: Ints  # [4, earlier node]: the later nodes around the state's mean
    weights: Floats  # [4, earlier node]: their interpolation weights, times the bond over the step

    def roll_one(self, values: Floats) -> Floats:
        """[node] on the earlier mesh, of a claim that is never worth less than nothing."""
        reach = len(self.kernel) // 2
        padded = values.take(np.arange(-reach, NODES + reach), mode="clip")
        smooth = np.correlate(padded, self.kernel)
        return np.maximum((smooth.take(self.nodes) * self.weights).sum(axis=0), 0)

    def roll_many(self, values: Floats) -> Floats:
        """[node, claim] on the earlier mesh. Interpolation may leave values just below zero."""
        from scipy.sparse import csr_array

        reach = len(self.kernel) // 2
        claims = values.shape[1]
        padded = np.empty((_BANDS * _BAND + 2 * reach, claims))
        padded[:reach] = values[0]
        padded[reach : reach + NODES] = values
        padded[reach + NODES :] = values[-1]
        # The convolution is a banded matrix that repeats one block, which makes it a job for BLAS.
        width = _BAND + 2 * reach
        block = np.zeros((_BAND, width + 1))
        block[:, : len(self.kernel)] = self.kernel
        block = block.ravel()[: _BAND * width].reshape(_BAND, width)
        strides = (_BAND * padded.strides[0], *padded.strides)
        windows = np.ndarray((_BANDS, width, claims), buffer=padded, strides=strides)
        smooth = (block @ windows).reshape(_BANDS * _BAND, claims)[:NODES]
        entries = self.weights.T.ravel(), self.nodes.T.astype(np.int32, order="C").ravel(), _ROW_STARTS
        return csr_array(entries, shape=(NODES, NODES)) @ smooth


def transitions(model: HullWhite, later: Ints, earlier: Ints) -> Iterator[Transition]:
    """From the mesh of each later day to that of its earlier day."""
    decay = model.decay(later - earlier)
    loading = model.loading(later - earlier)
    opening = model.variance(earlier)
    closing = model.variance(later)
    gaps = spacing(closing)
    widths = np.sqrt(np.maximum(closing - decay**2 * opening, 0)) / gaps
    for start in range(0, len(later), _BATCH):
        batch = slice(start, start + _BATCH)
        states = mesh_states(opening[batch])
        drift = (loading[batch] * opening[batch])[:, None]
        bond = np.exp(-loading[batch, None] * (states + 0.5 * drift))
        around = cubic(decay[batch, None] * (states + drift), gaps[batch, None])
        nodes = np.stack([node for node, _ in around], axis=1)
        weights = np.stack([weight * bond for _, weight in around], axis=1)
        for k, width in enumerate(widths[batch].tolist()):
            yield Transition(normal_kernel(width), nodes[k], weights[k])
