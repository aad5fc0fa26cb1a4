"""The rows in which a coarse rule could pass over something narrow: a step up and down, or a peak.

Anywhere else the result only rises or only falls with each source of chance, so a rule's corners show its extremes.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from bpnc.binning.program import JUMPING, ROUNDING, TURNING, Program
from bpnc.binning.quadrature import line
from bpnc.network import Floats, Ints

_PROBES_FOR_JUMPS = 256
_LINES = 8  # along each source
_FEWEST_STEPS, _MOST_STEPS = 16, 1024  # of a line
_WORK_ON_LINES = 2**20


def jumps(program: Program, rows: Ints, path: Collection[int], counts: Collection[int]) -> np.ndarray:
    """For each row, whether something jumps within it. The `path` and the `counts` are integrated exactly."""
    jumping = [at for at, node in enumerate(program.nodes) if node.operation in JUMPING and at not in path]
    if not jumping:
        return np.full(len(rows), False)
    probes, found = program.probes(_PROBES_FOR_JUMPS), []
    probes.update(dict.fromkeys(counts, np.full((1, 1), 0.5)))
    for piece in program.pieces(_PROBES_FOR_JUMPS, rows):
        values = program.run(piece, probes)
        varies = [np.broadcast_to(np.ptp(values[at], axis=1) > 0, len(piece)) for at in jumping]
        found.append(np.any(varies, axis=0))
    return np.concatenate(found)


def _rises_and_falls(values: Floats) -> np.ndarray:
    """For each row, whether it does both along one of its lines."""
    lines = values.reshape(len(values), _LINES, -1)
    steps, rounding = np.diff(lines), ROUNDING * np.abs(lines[..., 1:])
    rises, falls = np.any(steps > rounding, axis=2), np.any(steps < -rounding, axis=2)
    return np.asarray(np.any(rises & falls, axis=1))


def turns(program: Program, rows: Ints, sources: Sequence[int]) -> np.ndarray:
    """For each row, whether some part of the program both rises and falls as one of the `sources` goes up."""
    found = np.full(len(program.members), False)
    can_turn = program.has_shared_chance or any(node.operation in TURNING for node in program.nodes)
    if not (can_turn and sources):
        return found[rows]
    affordable = _WORK_ON_LINES // (len(program.members) * len(sources) * _LINES)
    along = line(min(max(affordable, _FEWEST_STEPS), _MOST_STEPS) // 2 * 2).points
    fixed = {at: shares.repeat(len(along), axis=1) for at, shares in program.probes(_LINES).items()}
    for source in sources:
        points = {**fixed, source: np.tile(along, (1, _LINES))}
        for piece in program.pieces(_LINES * len(along), rows):
            for values in program.run(piece, points):
                if values.shape[1] > 1:
                    found[piece] |= _rises_and_falls(values)
    return found[rows]
