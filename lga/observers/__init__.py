"""One small object for each thing that is measured."""

from lga.observers.heights import Heights
from lga.observers.observer import Observer
from lga.observers.sectors import Sectors
from lga.observers.shift import Shift

# What a job can ask for under `record`, where its domain is among the observer's `domains`.
ON_REQUEST: dict[str, type[Observer]] = {
    "height": Heights,
    "sectors": Sectors,
    "shift": Shift,
}
