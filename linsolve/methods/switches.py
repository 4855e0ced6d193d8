"""Find where along a run a branch of IF, MAX, MIN or ABS switches, from the margins that its passes read."""

from dataclasses import dataclass, field

import numpy as np

from linsolve.readings import Kind, Readings

# A margin that changes sign this often in one run is rounding noise, which has no switch to find.
_RESTLESS = 3
# EXP(x) turns from negligible to dominant within this distance of zero. Three passes in a row may span `_STRIDE`.
_TURN, _STRIDE = 15.0, 20.0
# A margin this small beside its neighbours is at its switch already.
_TOUCHING = 1e-9
_MANY = 3.0


@dataclass
class _Site:
    """The last three margins of one site, with their t. `flips` has, for each switch, its element and its t."""

    kind: Kind
    opening: np.ndarray
    samples: list[tuple[float, np.ndarray]] = field(default_factory=list)
    flips: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)

    def margin(self, values: np.ndarray) -> np.ndarray:
        if self.kind == "stairs":
            height = values - np.floor(self.opening)
            return np.stack([height, height - 1]).ravel()
        if self.kind == "largest":
            return (values - np.take_along_axis(values, self.opening.argmax(axis=0)[None], 0)).ravel()
        return values.ravel("F")

    def differ(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """The elements whose branch is not the same at two margins."""
        test = {"=": np.equal, ">=": np.greater_equal, "stairs": np.greater_equal}.get(self.kind, np.greater)
        found = np.flatnonzero(test(one, 0) != test(other, 0))
        return found[np.isfinite(one[found] - other[found])]


class Trace:
    """Follows the passes of one run. Unless `locating`, it only finds whether a margin `moves` and the run is `kinked`.

    `dips` are the t at which a margin may cross zero and come back between passes. A run is `hasty` if an
    exponential could rise and fall unseen between them. It `nears_root` if the base of a fractional power
    changes many times over.
    """

    def __init__(self, locating: bool) -> None:
        self.locating = locating
        self.moves = self.kinked = self.hasty = self.nears_root = False
        self.dips: list[float] = []
        self._sites: dict[object, _Site] = {}

    def see(self, t: float, readings: Readings) -> None:
        for key, (kind, values) in readings.values.items():
            if kind in ("exponent", "base") and not self.locating:
                continue
            site = self._sites.setdefault(key, _Site(kind, values))
            if values.shape != site.opening.shape or not values.size:
                continue
            if kind == "base":
                now, before = np.abs(values), np.abs(site.opening)
                self.nears_root |= bool((np.maximum(now, before) > _MANY * np.minimum(now, before)).any())
            else:
                self._follow(site, t, values)

    def _follow(self, site: _Site, t: float, values: np.ndarray) -> None:
        samples, margin = site.samples, site.margin(values)
        if not samples:
            samples.append((t, margin))
            return
        before, last = samples[-1]
        margin = last if np.array_equal(margin, last) else margin
        self.moves |= margin is not last
        if margin is not last and site.kind != "exponent" and (flipped := site.differ(last, margin)).size:
            # A Runge-Kutta stage may lie behind the one before it, and so cross a switch backwards.
            self.kinked = True
            if self.locating and t >= before:
                share = last[flipped] / (last[flipped] - margin[flipped])
                site.flips.append((flipped, before + share * (t - before)))
        if self.locating and t >= before:
            samples[:] = [*(samples[-2:] if t > before else samples[:-1]), (t, margin)]
            if len(samples) == 3 and site.kind != "=" and samples[0][1] is not margin:
                self._look_between(site)

    def _look_between(self, site: _Site) -> None:
        """Fit a parabola to the last three margins, and look at its vertex."""
        (t0, a), (t1, b), (t2, c) = site.samples
        slope = (b - a) / (t1 - t0)
        bend = ((c - b) / (t2 - t1) - slope) / (t2 - t0)
        if site.kind != "exponent":
            near = np.flatnonzero(np.abs(b) < np.abs(bend) * (t2 - t0) ** 2)
            if not near.size:
                return
            a, b, c, slope, bend = (one[near] for one in (a, b, c, slope, bend))
        with np.errstate(all="ignore"):
            at = np.clip(np.nan_to_num((t0 + t1 - slope / bend) / 2), t0, t2)
            vertex = a + (at - t0) * (slope + bend * (at - t1))
        if site.kind == "exponent":
            low, high = np.min([a, b, c, vertex], axis=0), np.max([a, b, c, vertex], axis=0)
            self.hasty |= bool(((high - low > _STRIDE) & (low < _TURN) & (high > -_TURN)).any())
            return
        heights = np.array([a, b, c]) * np.sign(b)
        least = heights.min(axis=0)
        dipping = (least > _TOUCHING * heights.max(axis=0)) & (vertex * np.sign(b) < least / 2)
        self.dips += at[dipping].tolist()

    def switches(self) -> np.ndarray:
        """The t of each switch that a pass has crossed, in order."""
        found = [np.zeros(0)]
        for site in self._sites.values():
            if site.flips:
                elements, times = (np.concatenate(part) for part in zip(*site.flips, strict=True))
                found.append(times[np.bincount(elements)[elements] < _RESTLESS])
        return np.unique(np.concatenate(found))

    def next_switch(self) -> float:
        """The t at which the first margin would reach zero, if each went on as over the last two passes."""
        soonest = np.inf
        for site in self._sites.values():
            if len(site.samples) > 1 and site.kind != "exponent":
                (before, a), (t, b) = site.samples[-2:]
                if (closing := (np.abs(b) < np.abs(a)) & (np.sign(a) != -np.sign(b))).any():
                    soonest = min(soonest, t + (t - before) * float((b[closing] / (a - b)[closing]).min()))
        return soonest
