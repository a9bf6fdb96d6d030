"""The examples in public docstrings run, and print what they say.

They may take `np` and the three packages as imported. Those of one module share a folder, and run
in the order of the source, so one may open the store that an earlier one wrote.
"""

import doctest
import inspect
from importlib import import_module

import numpy as np
import pytest

IMPORTED = {"np": np} | {name: import_module(name) for name in ("lga", "sweep", "theory")}


def public_objects(module):
    found = {name: getattr(module, name) for name in module.__all__}
    return {name: thing for name, thing in found.items() if not inspect.ismodule(thing)}


@pytest.mark.parametrize(
    "name", ["theory", "theory.master", "lga", pytest.param("sweep", marks=pytest.mark.slow)]
)
def test_the_examples_in_public_docstrings_print_what_they_say(name):
    public = public_objects(import_module(name))
    finder, runner = doctest.DocTestFinder(), doctest.DocTestRunner()
    tests = [
        test for thing in public.values() for test in finder.find(thing, globs=IMPORTED | public)
    ]
    for test in sorted(tests, key=lambda test: (test.filename, test.lineno or 0)):
        runner.run(test)
    assert not runner.failures


@pytest.mark.parametrize("name", ["theory", "theory.master"])
def test_every_public_docstring_of_the_theory_has_parameters_and_an_example(name):
    for thing in public_objects(import_module(name)).values():
        text = inspect.getdoc(thing)
        described = text.partition("Parameters\n---")[2].partition("Examples\n---")[0]
        lines = [line.partition(" : ")[0] for line in described.splitlines()]
        listed = {word for line in lines for word in line.split(", ")}
        assert set(inspect.signature(thing).parameters) <= listed, thing
        assert ">>> " in text, thing
