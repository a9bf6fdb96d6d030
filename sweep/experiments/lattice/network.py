"""A model written as [species] and [reactions]."""

from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any

from lga.lattice import LATTICES
from lga.models.network import Network
from lga.models.network_model import NetworkModel
from lga.steppers.network.stepper import NETWORK_STREAM_VERSION, NetworkStepper
from sweep.errors import InputError
from sweep.experiments.lattice.reactions import Reactions
from sweep.tasks.experiment import Key

_stepper = lru_cache(maxsize=256)(NetworkStepper)


class NetworkReactions(Reactions):
    code = f"network stream {NETWORK_STREAM_VERSION}"
    names_its_parameters = True

    def __init__(self, species: Mapping[str, Any], reactions: Mapping[str, Any]) -> None:
        try:
            self.network = Network.typed(species, reactions)
        except ValueError as error:
            raise InputError(str(error)) from None
        self.tables, self.labels = self.network.tables(), {"species": self.network.names}
        self.settings = {
            "follow": Key("species that are followed", str, words=self.network.names, several=True)
        }

    def keys(self, usual: Mapping[str, Key], taken: Collection[str]) -> Mapping[str, Key]:
        keys = {name: key for name, key in usual.items() if name not in ("beta", "initial_density")}
        own = {name: Key(name, float) for name in self.network.parameters if name not in keys}
        return {"D": keys.pop("D"), **own, **keys}

    def stepper(self, values: Mapping[str, Any], needs_empty_ground: bool) -> NetworkStepper:
        model = NetworkModel.of(self.network, values)
        return _stepper(model, LATTICES[values["lattice"]], values["substeps"])
