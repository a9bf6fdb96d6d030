"""The mean field of a reaction network, behind `theory.Network`."""
