"""Mean-field theory for the rates of a [kinetics] table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lga.models.kinetics import KINDS, Formulas
from sweep.analysis.ensemble import Ensemble
from sweep.analysis.estimates.columns import Estimates, labelled
from sweep.analysis.estimates.models.base import Curve, Spacing, Theory, lattice_constant
from theory import Kinetics
from theory.master import binomial, stationary

_PROBE = np.union1d(np.linspace(0, 1, 4001), np.geomspace(1e-9, 1e-3, 20))
_MOST_KEPT = 256
_solved: dict[tuple[bytes, float], Kinetics] = {}
_SOLVED_AT = 41  # points of a curve, where each takes a wave's solution
_COLUMNS = {
    "v_linear": ("linear spreading speed", "paper units"),
    "v_selected": ("speed that mean field selects", "paper units"),
    "front_class": ("pulled, semi-pushed or pushed", None),
    "front_diffusion_pushed": ("D_f of a pushed front, in theory", "spacings² / time"),
    "plateau_mean_field": ("plateau behind a front, in mean field", "a/N"),
    "density_mean_field": ("uniform state, in mean field", "a/N"),
}
_OVERLAYS = {
    "velocity": {
        "v_selected": ("selected speed, mean field", "-"),
        "v_linear": ("linear speed", "--"),
    },
    "plateau": {"plateau_mean_field": ("mean field", "-")},
    "front_diffusion": {"front_diffusion_pushed": ("theory of a pushed front", "-")},
}


class KineticsTheory(Theory):
    overlays = _OVERLAYS

    def __init__(self, ensemble: Ensemble, formulas: Formulas) -> None:
        super().__init__(ensemble)
        self.formulas, self.parameters = formulas, tuple(formulas.parameters)

    def columns(self, changes: Estimates | None = None) -> Estimates:
        """Speeds are in paper units, so they include √g."""
        values = self.values(changes)
        wanted = [*self.parameters, "D", "width", "initial_density"]
        given = {name: values[name] for name in wanted if name in values}
        given["width"] = xr.where(values["lattice"] == "chain", 1, given.get("width", np.nan))

        def solve(g: float, *numbers: float) -> tuple[Any, ...]:
            point = dict(zip(given, numbers, strict=True))
            kinetics = _kinetics_at(self.formulas, point)
            return (
                kinetics.linear_speed * g**0.5,
                kinetics.selected_speed * g**0.5,
                kinetics.front_class,
                kinetics.front_diffusion(g * point["D"], point["N"], point["width"]),
                kinetics.plateau,
                kinetics.uniform_state,
            )

        kinds = [object if name == "front_class" else float for name in _COLUMNS]
        g = lattice_constant(values["lattice"], "g")
        with np.errstate(invalid="ignore"):
            arrays = xr.apply_ufunc(
                np.vectorize(solve, kinds), g, *given.values(), output_core_dims=[[]] * len(kinds)
            )
        found = {k: labelled(v, *_COLUMNS[k]) for k, v in zip(_COLUMNS, arrays, strict=True)}
        uniform = found.pop("density_mean_field")
        return found if self.has_front else {"plateau_mean_field": uniform}

    def headline(self) -> dict[str, tuple[str, ...]]:
        if self.has_front:
            return {"velocity": ("v_selected", "v_linear", "front_class")}
        return {"plateau": ("plateau_mean_field",)}

    def grid(self, x: str, swept: NDArray, limits: tuple[float, float], space: Spacing) -> NDArray:
        """No further than the swept values, beyond which a formula may mean nothing."""
        if x not in (*self.parameters, "D") or swept.size == 1:
            return swept
        grid = np.union1d(swept, space(swept.min(), swept.max(), _SOLVED_AT))
        return np.unique(grid.round()) if x == "N" else grid

    def waves(self, z: NDArray) -> list[Curve]:
        kinetics = _kinetics_at(self.formulas, self.ensemble.ds.coords)
        return [Curve("mean field", kinetics.wave_profile(z))]

    def profile_extent(self, z: NDArray, profile: NDArray, plateau: float) -> float:
        return 2 * abs(z[(profile > 0.02 * plateau) & (profile < 0.98 * plateau)]).max(initial=1)

    def occupancy(self, mean: float, excess: bool) -> list[Curve]:
        kinetics, (N, neighbours) = (
            _kinetics_at(self.formulas, self.ensemble.ds.coords),
            self.node(),
        )
        settled = stationary(float(self.ensemble["D"]), kinetics, N, neighbours)
        base = binomial(min(1, settled @ np.arange(N + 1) / N), N) if excess else 0
        return [Curve("master equation", settled - base)]


def _kinetics_at(formulas: Formulas, point: Mapping[Any, Any]) -> Kinetics:
    """Points with the same f(u), as most are that differ only in N, share one solution."""
    values = {name: float(point[name]) for name in formulas.parameters}
    N, start = values["N"], float(point.get("initial_density", 1))

    def rate(kind: str, u: np.ndarray) -> np.ndarray:
        try:
            return formulas.at(kind, u * N, values) / N
        except ValueError:  # between the swept values, where a curve is drawn
            return np.full(np.shape(u), np.nan)

    key = np.array([rate(kind, _PROBE) for kind in KINDS]).view(np.int64) >> 16
    if len(_solved) > _MOST_KEPT:
        _solved.clear()
    fresh = Kinetics(lambda u: rate("birth", u), lambda u: rate("death", u), start=start)
    return _solved.setdefault((key.tobytes(), start), fresh)
