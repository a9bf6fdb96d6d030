"""The keys of a job that the experiments on the automaton share."""

from lga.lattice import LATTICES
from lga.models.model import MAX_N
from sweep.experiments.settings import SETTINGS
from sweep.tasks.experiment import Key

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
SAMPLING = SETTINGS | {"spacing": Key("spacing of the samples", str, words=("linear", "log"))}
