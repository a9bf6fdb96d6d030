"""A job's [[interventions]]: what they may use, and where a domain can carry them out."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from lga.domains.network.extent import quick_extent
from lga.models.formula import Formula, PowerError
from lga.models.intervention import Intervention
from lga.models.network import Network
from lga.models.network_model import NetworkModel
from lga.observers.interventions import Interventions
from sweep.errors import InputError
from sweep.experiments.lattice.additions import Addition

MOST_INTERVENTIONS = 1000
_FEW_SPARED = 100  # places of the frame
_BEYOND = np.append(np.arange(0.5, 500, 0.5), np.geomspace(500, 1e6, 200))


class InterventionList(Addition):
    def __init__(
        self, tables: Mapping[str, Any], experiment: str, counts: Collection[str], network: Network
    ) -> None:
        super().__init__(experiment, counts)
        if len(tables) > MOST_INTERVENTIONS:
            raise InputError(f"{len(tables):,} interventions are too many: use at most 1,000")
        numbered = dict(enumerate(tables.values(), 1))
        try:
            self._each = [Intervention.typed(k, table, network) for k, table in numbered.items()]
        except ValueError as error:
            raise InputError(str(error)) from None
        for one in self._each:
            for key in ("time", "most"):
                for name in self._at_a_node & {*getattr(getattr(one, key), "names", ())}:
                    raise InputError(f"{one.shown(key)} uses {name}: use only parameters there")
        stored = {str(k): one.table() for k, one in zip(numbered, self._each, strict=True)}
        self.tables, self.labels = {"interventions": stored}, {"intervention": tuple(numbered)}
        self.observer = Interventions(self._each)
        self.description = {"interventions": [*map(_described, self._each)]}

    def formulas(self) -> Iterable[tuple[str, Formula]]:
        return [pair for one in self._each for pair in one.formulas()]

    def check(self, stepper: Any, values: Mapping[str, Any]) -> list[str]:
        model, warnings, transient = stepper.model, [], values["transient"]
        for one in self._each:
            try:
                time, most = (
                    one.time_at(values, transient + values["duration"]),
                    one.most_at(values),
                )
                if not self._at_a_node & set(one.share.names):
                    one.shares_at(values)
                self._check_ground(one, model, values)
                if self._moves(values):
                    warnings += _rear_warnings(one, most, stepper, values)
            except PowerError as error:
                raise ValueError(f"in {one.label}, {error}") from None
            if (
                time > transient * (1 + 1e-12)
                and self.experiment != "spread"
                and not one.is_neutral(model)
            ):
                warnings.append(
                    f"{one.label} comes after the transient, so speeds, plateaus and means mix the "
                    "times before and after it: raise transient, if you need those"
                )
        return warnings

    def _moves(self, values: Mapping[str, Any]) -> bool:
        return self.experiment == "front" and "length" not in values

    def _check_ground(
        self, one: Intervention, model: NetworkModel, values: Mapping[str, Any]
    ) -> None:
        """Ground that is laid later would be fresh, as if nothing had been done to it."""
        if one.source not in model.ground:
            return
        start = f"{one.label} changes {model.network.names[one.source]}, which lies"
        if self.experiment == "spread":
            raise ValueError(
                f'{start} all round a spread, beyond the lattice held: use experiment = "bulk", '
                "with a start that is a formula of x and y"
            )
        if not self._moves(values):
            return
        by_place = not {"x", *model.network.habitat.names}.isdisjoint(one.share.names)
        if by_place or _largest_share(one, model, values, values["z_max"] + _BEYOND):
            raise ValueError(
                f"{start} ahead, further than a moving frame holds: set length, for a fixed strip, "
                f'or keep the share 0 beyond z_max, as in share = "z < {values["z_max"]}"'
            )


def _rear_warnings(
    one: Intervention, most: float, stepper: Any, values: Mapping[str, Any]
) -> list[str]:
    """The wake beyond the frame is gone, so it can neither be chosen nor outlive a bottleneck."""
    model, followed = stepper.model, stepper.model.network.followed(values.get("follow"))
    extent = quick_extent(stepper, followed, values["width"], values["frame"])
    share = _largest_share(one, model, values, -0.7 * extent.behind - _BEYOND)
    fix = 'limit the share, as in share = "z > -10", or set length'
    if share and most < np.inf:
        what = "chooses among all the particles of the frame, so results depend on its length"
        return [f"{one.label} {what}: {fix}"]
    spared = (1 - share) * model.N * values["width"] * extent.behind
    if share and spared < _FEW_SPARED and one.source in followed and one.target not in followed:
        what = "leaves few or none in the frame, so the chance to survive depends on its length"
        return [f"{one.label} {what}: {fix}"]
    return []


def _largest_share(
    one: Intervention, model: NetworkModel, values: Mapping[str, Any], distances: Any
) -> float:
    """At any of these z. The front's own place is not known."""
    rows = np.arange(values["width"] if "y" in one.share.names else 1)
    z, y, count = np.meshgrid(distances, rows, [1, model.N])
    counts = model.network.named([count] * len(model.network.names), model.N)
    at_nodes = {**counts, **dict.fromkeys(model.network.habitat.names, 1), "x": z, "y": y, "z": z}
    return float(np.nan_to_num(one.share.by_series({**values, **at_nodes})).max())


def _described(one: Intervention) -> str:
    most = f", at most {one.most.text}" if one.most else ""
    return f"at t = {one.time.text}: {one.change}, with the chance {one.share.text}{most}"
