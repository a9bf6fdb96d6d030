"""What the two experiments on the automaton share: their keys, their clock and their cost."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from decimal import Context, Decimal
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lga.kinetics import Formulas
from lga.lattice import LATTICES, Snapshot
from lga.rates import Rates
from lga.rule import MAX_N, Rule, make_rule
from lga.streams import STREAM_VERSION
from sweep.experiments.lattice.kinetics import check_names, keys_for, read_formulas
from sweep.experiments.settings import SETTINGS
from sweep.tasks import limits
from sweep.tasks.experiment import Estimate, Key, Settings
from sweep.tasks.grid import Grid
from sweep.tasks.outputs import Axis, Outputs, Variable
from sweep.tasks.values import Point, Value

TIME, SPACINGS = "1/k1", "lattice spacings"

PARAMETERS = {
    "D": Key(
        "diffusion coefficient",
        float,
        "k1 (lattice spacing)^2",
        required=True,
        always_swept=True,
        bounds={"gt": 0},
    ),
    "beta": Key(
        "net growth rate, 1 - k2",
        float,
        "k1",
        required=True,
        always_swept=True,
        bounds={"ge": 0, "le": 1},
    ),
    "lattice": Key("lattice", str, default="triangular", words=tuple(LATTICES)),
    "N": Key("most particles on a node", int, default=21, bounds={"ge": 2, "le": MAX_N}),
    "width": Key("strip width", int, "nodes", default=4, bounds={"ge": 1}),
    "substeps": Key("reaction substeps", int, default="auto", bounds={"ge": 1}, words=("auto",)),
}
INITIAL_DENSITY = Key("starting concentration a/N", float, bounds={"ge": 0, "le": 1})
_STARTED_AT = Variable("starting concentration a/N")
_TAKEN = ("time", "z", "y", "height", "shift", "seed", "seeds", "status", "rng", "point")
SAMPLING = SETTINGS | {"spacing": Key("spacing of the samples", str, words=("linear", "log"))}
SHIFT = Variable(
    "distance that the shared directions have carried the lattice", SPACINGS, ("time",)
)
VARIABLES = {
    "survived": Variable("1 if particles remain at the end"),
    "substeps_used": Variable("reaction substeps in a step"),
}

# Measured on one AVX-512 core. They order the tasks, and `plan` scales them to its CPU.
_SECONDS_A_NODE, _SECONDS_A_STEP, _SECONDS_A_TASK = 0.22e-9, 20e-9, 2e-4
_QUICK_TABLES_UP_TO = 127
_BYTES_A_NODE = 32  # at the start, when the random filling is drawn


class AutomatonExperiment:
    """The paper's rule, or with `kinetics` any other."""

    code = f"automaton stream {STREAM_VERSION}"
    alerts: Mapping[str, str] = {}
    parameters: Mapping[str, Key]
    settings: Mapping[str, Key] = SAMPLING
    variables: Mapping[str, Variable]
    needs_empty_lattice = True  # ahead of what spreads

    def __init__(self, kinetics: Mapping[str, Any] | None = None) -> None:
        self.formulas = None if kinetics is None else read_formulas(kinetics)
        self.takes_any_parameter = self.formulas is not None  # for `complete` to judge
        self._known_outputs: dict[tuple[int, str], Outputs] = {}
        self.tables: Mapping[str, Mapping[str, Any]] = {}
        if self.formulas:
            self.tables = {"kinetics": asdict(self.formulas)}
            self.variables = {**self.variables, "initial_density_used": _STARTED_AT}
            taken = {*self.variables, *self.settings, *_TAKEN}
            start = {"initial_density": INITIAL_DENSITY} if "width" in self.parameters else {}
            usual = {**self.parameters, **start}
            self.parameters = keys_for(self.formulas, usual, taken)

    def complete(self, axes: dict[str, tuple[Value, ...]]) -> dict[str, tuple[Value, ...]]:
        defaults: dict[str, tuple[Value, ...]] = {
            name: (key.default,) for name, key in self.parameters.items() if key.default is not None
        }
        if "width" in self.idle(axes):
            defaults["width"] = (1,)
            for width in axes.get("width", ()):
                LATTICES["chain"].check_width(int(str(width)))
        given = defaults | axes
        if self.formulas:
            check_names(self.formulas, given, self.parameters, self.settings)
        return {name: given[name] for name in self.parameters if name in given}

    def idle(self, axes: Mapping[str, tuple[Value, ...]]) -> tuple[str, ...]:
        is_idle = axes.get("lattice") == ("chain",) and "width" in self.parameters
        return ("width",) if is_idle else ()

    def outputs(self, grid: Grid, settings: Settings) -> Outputs:
        return self._outputs(max(map(self._extent, grid.points())), settings)

    def outputs_of(self, task: Point, settings: Settings) -> Outputs:
        """The same object for all the tasks that fill its axes as far."""
        if (key := (self._extent(task), repr(settings))) not in self._known_outputs:
            self._known_outputs[key] = self._outputs(key[0], settings)
        return self._known_outputs[key]

    def _extent(self, point: Point) -> int:
        """What the length of an output's axis depends on."""
        return 0

    def _outputs(self, extent: int, settings: Settings) -> Outputs:
        raise NotImplementedError

    def resolve(self, point: Point) -> tuple[Rule, dict[str, Any]]:
        """The rule, and the values really used, from which a task's random stream comes."""
        used: dict[str, Any] = dict(point)
        if used["lattice"] == "chain" and "width" in used:
            used["width"] = 1  # where lattices are swept, `width` is that of the others
        kinetics = self._rates(self.formulas, used) if self.formulas else used["beta"]
        rule = _rule(used["D"], kinetics, used["N"], used["lattice"], used["substeps"])
        used["substeps"] = rule.substeps
        if "initial_density" in self.parameters:
            used.setdefault("initial_density", rule.plateau)
        if "width" in used:
            rule.lattice.check_width(used["width"])
        return rule, used

    def _rates(self, formulas: Formulas, used: Mapping[str, Any]) -> Rates:
        rates = formulas.rates(used)
        if self.needs_empty_lattice and rates.birth[0]:
            fix = "an empty node must stay empty here: multiply it by a, or use the bulk experiment"
            raise formulas.refusal("birth", 0, f"it is {rates.birth[0]:g}, but {fix}", used)
        return rates


_rule = lru_cache(maxsize=256)(make_rule)


def choices(rule: Rule, used: Mapping[str, Any]) -> dict[str, Any]:
    """The outputs that tell what the defaults came to."""
    start = {"initial_density_used": used.get("initial_density", 1)} if rule.rates else {}
    return {"substeps_used": rule.substeps, **start}


@lru_cache(maxsize=4)
def _times(end: float, samples: int, spacing: str | None) -> NDArray[np.float64]:
    if spacing != "log":
        return np.arange(samples + 1) * end / samples
    # In decimal, to be the same on every CPU.
    last, context = Decimal(repr(end)), Context(prec=30)
    ratio = context.power(max(last, Decimal(100)), context.divide(-1, max(1, samples - 1)))
    times = [context.multiply(last, context.power(ratio, k)) for k in range(samples)]
    return np.array([0, *map(Context(prec=12).plus, times[:0:-1]), end], float)


def sample_times(settings: Settings) -> NDArray[np.float64]:
    return _times(
        settings["transient"] + settings["duration"], settings["samples"], settings.get("spacing")
    )


def time_axis(settings: Settings) -> Axis:
    return Axis(tuple(sample_times(settings).tolist()), "time", TIME)


def schedule(rule: Rule, settings: Settings) -> tuple[NDArray[np.int64], int]:
    """The step nearest to each sample time, and to the end of the transient."""
    steps = np.rint(sample_times(settings) / rule.time_step).astype(np.int64)
    return steps, min(int(steps[-1]), round(settings["transient"] / rule.time_step))


class Sampled:
    """A simulation that is looked at at the sample times, by `watcher` too if there is one."""

    watcher: Callable[[int], None] | None = None  # takes the sample's number
    centre = 0.0  # along x: what a picture should follow

    def snapshot(self) -> Snapshot:
        raise NotImplementedError

    def _show(self, sample: int) -> None:
        if self.watcher:
            self.watcher(sample)


def estimate_cost(rule: Rule, nodes: float, settings: Settings, size_keys: str) -> Estimate:
    where = f"at {rule.setting}"
    limits.check_limit(
        nodes, limits.LATTICE_NODES, f"the lattice {where} has {{}} nodes", f"lower {size_keys}"
    )
    steps = (settings["transient"] + settings["duration"]) / rule.time_step
    limits.check_limit(
        steps, limits.STEPS, f"a task {where} takes {{}} steps", "lower duration, transient, D or N"
    )
    if settings["duration"] < rule.time_step:
        raise ValueError(
            f"duration = {settings['duration']} is less than one step, which lasts "
            f"{rule.time_step:.3g} {where}: raise duration"
        )
    a_node = _SECONDS_A_NODE * (2 if rule.rates and rule.N > _QUICK_TABLES_UP_TO else 1)
    seconds = _SECONDS_A_TASK + steps * (_SECONDS_A_STEP + a_node * nodes * rule.substeps)
    return Estimate(seconds, round(steps), rule.substeps, round(_BYTES_A_NODE * nodes))
