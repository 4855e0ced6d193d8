"""End a subinterval just before a switch, close in on it, and cross it in a step too short to matter."""

import numpy as np

from linsolve.methods.switches import Trace

# The step across a switch is about this share of the tolerance long.
_GAP = 5e-5
# A step stops short of where a switch is expected by at most this share of its length.
_CAUTION = 1e-3
# With more switches than this in a subinterval, it is shortened to `_CROWDED` and then judged by its error alone.
_FEW, _CROWDED = 8, 5e-3
# The least share of its length that a subinterval is cut to when a steep rise or a dip may hide in it.
_HASTY, _DIP = 0.3, 0.02


class Approach:
    """While `aiming`, the next switch is expected at `_distance` from the start of the next subinterval.

    `aimed` says that a switch, and not the error, set the length of the last subinterval.
    """

    def __init__(self, tolerance: float) -> None:
        self.gap = self._usual_gap = max(_GAP * tolerance, 1e-14)
        self.aiming = self.aimed = self.crowded = False
        self._distance = np.inf

    def length(self, usual: float) -> float:
        """Of the next subinterval."""
        self.aiming &= self._distance < usual
        return self._short_of(self._distance) if self.aiming else usual

    def _short_of(self, distance: float) -> float:
        if distance <= 2 * self.gap:
            return distance + self.gap
        # A straight line through two margins errs by about the square of the distance.
        return distance - max(self.gap, distance * min(_CAUTION, distance))

    def instead(self, traces: dict[int, Trace], t: float, length: float, shortest: float) -> float:
        """The length to try in place of this one, which is the same if the attempt may be judged by its error."""
        switches = [trace.switches() - t for _, trace in sorted(traces.items(), reverse=True)]
        self.crowded = False
        if np.count_nonzero(np.diff(switches[0]) > self.gap) >= _FEW:
            self.aiming, self.crowded = False, length <= _CROWDED
            return length if self.crowded else max(length / 5, _CROWDED / 2)
        # The run of most steps knows best. A margin that leaves exactly zero does not tell when it did.
        if (found := next((one for one in switches if one.size), None)) is not None:
            if length <= 4 * self.gap:
                return length
            later = found[found > self.gap]
            self.aiming, self._distance = True, max(later[0] if later.size else found[0], 0.0)
            return min(self._short_of(self._distance), length * (1 - _CAUTION))
        if length > shortest:
            if any(trace.hasty for trace in traces.values()):
                self.aiming = False
                return max(_HASTY * length, shortest)
            if dips := traces[max(traces)].dips:
                self.aiming = False
                return max(min(max(min(dips) - t, _DIP * length), (1 - _DIP) * length), shortest)
        return length

    def fell_short(self, length: float) -> bool:
        """Told that an attempt missed its target. True if it was only the step across a switch, which is narrowed."""
        if crossing := self.aiming and length <= 4 * self.gap:
            self.gap = max(self.gap / 10, 1e-15)
        return crossing

    def arrive(self, traces: dict[int, Trace], t: float) -> None:
        """Told of a subinterval that has passed, and of its end."""
        self.aimed = self.aiming
        if any(trace.kinked for trace in traces.values()):
            self.aiming, self.gap = False, self._usual_gap
        elif self.aiming:
            if self._distance <= 2 * self.gap:
                # That step should have crossed. Rounding may hold the margin still.
                self.gap *= 10
            self._distance = max(traces[max(traces)].next_switch() - t, 0.0)
