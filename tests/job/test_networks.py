"""[species] and [reactions] as people type them, and what is refused."""

import math

import pytest
from support.networks import epidemic, epidemic_file

import sweep
from sweep.cli.plan import plan_lines

RECOVERY, INFECTED = '"I -> R" = "0.4 * I"', "I = { start = 0.3 }"
SPECIES = "[species]\nS = { ahead = 0.9 }\nI = { start = 0.3 }\nR = { start = 0.6 }\n"
REACTIONS = f'[reactions]\n"S + I -> 2 I" = "contact * S * I / N"\n{RECOVERY}\n'


def under(heading, line):
    return f"[{heading}]\n", f"[{heading}]\n{line}\n"


def essence(job):
    tables = {name: list(table.items()) for name, table in job.tables.items()}
    return tables, job.grid, job.settings


@pytest.mark.parametrize(
    "changes",
    [
        [("->", "→")],
        [("->", "-->")],
        [("->", "–>")],
        [("S + I -> 2 I", "I+S->I + I"), ("0.4 * I", ".40×I")],
        [(f"{RECOVERY}\n", ""), under("reactions", RECOVERY)],
        [("start", "Start"), ("[species]", "[Species]")],
        [(INFECTED, 'I = { start = "0.30", ahead = 0 }')],
        [(INFECTED, "I.start = 0.3")],
        [("R = { start = 0.6 }", "[species.R]\nstart = 0.6")],
        [("contact = 1", "Contact = 1")],
        ["follow=[R, I]"],
        ["follow=[i, r, I]"],
        ["follow=[]"],
        [("0.3", "0.1"), "species.I.start=0.3"],
        [("0.3", "0.1"), "species.i.Start='0.3'"],
        [("0.3", "0.1, D = 2"), "species.I={start=0.3}"],
        [("0.4", "7"), "reactions.I->R=0.4 * I"],
        [("contact *", "7 *"), 'reactions."I + S → 2I"="contact*S*I/N"'],
        [(RECOVERY, ""), "reactions.I -> R=0.4 * I"],
    ],
    ids=str,
)
def test_the_same_network_typed_differently_is_the_same_job(changes):
    assert essence(epidemic(*changes)) == essence(epidemic())


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ([("R", "N")], "N cannot name a species, as it is the most particles"),
        ([("R", "D")], "D cannot name a species, as it is the diffusion"),
        ([('"I -> R"', '"I -> r"')], "r is not a species.*did you mean 'R'"),
        ([('"I -> R"', '"I -> Q"')], "Q is not a species.*choose from S, I, R"),
        ([("I -> R", "I <=> R")], "write each direction"),
        ([("I -> R", "I => R")], "one arrow"),
        ([("0.4 * I", "0.4 * i")], "unknown name 'i'.*did you mean 'I'"),
        ([("0.4", "gamma")], r"unknown name 'gamma': give it a value under \[parameters\]$"),
        ([("contact *", "contcat *")], "did you mean 'contact'"),
        ([("0.4", "k * K"), "k=1"], r"unknown name 'K': give it a value under \[parameters\]$"),
        ([("0.4", "d")], "unknown name 'd'"),
        ([("0.4", "n")], "unknown name 'n'"),
        ([("0.4", "d"), ("D = 0.5", "d = 0.5")], "D is missing"),
        ([("0.4", "t"), "t=1"], "t is the time, so rename it"),
        (["beta=1"], "the parameter beta is in no formula"),
        (["pi=1"], "pi cannot name a parameter"),
        (["R=1"], "R is a species"),
        ([("0.4", "r"), "R=1"], "R is a species"),
        ([("0.4", "r"), under("parameters", "R = 1")], "R is a species"),
        ([("R", "n"), under("parameters", "n = 20"), ("N = 12", "")], "n is a species"),
        *(
            ([("contact", name)], f"uses '{name}', which has another meaning")
            for name in ("species", "blocked", "position", "plateau_I", "follow", "duration")
        ),
        ([("contact", "occupancy"), "experiment=bulk"], "occupancy is both recorded and a param"),
        ([("contact", "width"), "experiment=spread"], "'width', which has another meaning"),
        ([(SPECIES, "")], r"there are no \[species\]"),
        ([(REACTIONS, "")], r"no \[reactions\]"),
        (["kinetics.birth=a"], "keep one kind"),
        ([(SPECIES, 'species = ["S", "I"]\n')], "is not a table: write"),
        ([("[reactions]", "[[reactions]]")], "is not a table: write"),
        ([("[reactions]", "")], r"move it under \[reactions\]"),
        ([("[parameters]", "")], r"'D' does not belong under \[reactions\].*\[parameters\]"),
        ([under("reactions", "E = { start = 0 }")], r"move it under \[species\]"),
        ([under("reactions", 'experiment = "bulk"')], "move it above every table"),
        ([under("species", 'follow = ["I"]')], r"move it under \[run\]"),
        ([under("parameters", 'follow = ["I"]')], r"move it under \[run\]"),
        ([under("parameters", '"R -> S" = "R"')], r"move it under \[reactions\]"),
        ([under("run", '"R -> S" = "R"')], r"move it under \[reactions\]"),
        (
            [(SPECIES, SPECIES.replace("[", "[run.")), (REACTIONS, ""), ("contact", "beta")],
            "heading",
        ),
        ([('"I -> R"', "I -> R")], "in plain quotes"),
        ([('"0.4 * I"', "0.4 * I")], "in plain quotes"),
        ([under("reactions", RECOVERY)], "give each reaction once"),
        ([under("reactions", '"I→R" = "I"')], "given twice: add its rates"),
        ([('"0.4 * I"', '["I", "2 * I"]')], "sweep a parameter of it"),
        ([('"0.4 * I"', "0.4")], r'mass action is "0.4 \* I"'),
        ([("0.3", "0.3 * contact")], "put a formula in quotes"),
        ([(INFECTED, "I = {\n start = 0.3\n}")], "a species on one line"),
        ([(INFECTED, "I = { start = 0.3, }")], "remove the comma"),
        ([(INFECTED, "I = 0.3")], "give a table"),
        ([(INFECTED, "I = { strat = 0.3 }")], "not a key of the species I: did you mean 'start'"),
        ([(INFECTED, "I = { start = 0.3, Start = 0.2 }")], "given twice"),
        (["follow=Q"], "choose from S, I, R"),
        ([(RECOVERY, 'recovery = "I -> R"')], "write the equation first"),
        (["follow=I,R"], "put a list in brackets"),
        (["follow=3"], "follow = 3"),
        (["species.Q.start=0.1"], "there is no species Q"),
        (["species.I.start=[0.1, 0.2]"], "sweep a parameter of it"),
        (["species.I.start=0.5"], "add up to 1.1"),
        (["I.start=0.1"], "write species.I.start"),
        (["I -> R=0.1 * I"], "reactions.I -> R"),
        (["inoculum=3"], "only a spread"),
        (["initial_density=0.3"], "its own `start`"),
    ],
    ids=str,
)
def test_a_bad_network_gets_one_short_message(changes, told):
    with pytest.raises(sweep.FrontsweepError, match=told) as refusal:
        epidemic(*changes)
    assert len(refusal.value.args) == 1 and len(str(refusal.value)) < 250


@pytest.mark.parametrize("name", ["s", "r", "d", "n", "E", "gamma", "lambda", "beta", "a"])
def test_a_parameter_is_apart_from_its_namesakes_in_another_case(name):
    job = epidemic(("contact = 1", f"{name} = 2"), ("contact", name))
    assert job.grid.task(0).items() >= {name: 2, "D": 0.5, "N": 12}.items()
    assert not job.input_warnings


def test_species_may_differ_in_case_alone_or_be_greek():
    job = epidemic(("R", "i"), "follow=i", "species.i.start=0.2")
    assert job.settings["follow"] == ["i"]
    assert [one.get("start") for one in job.tables["species"].values()] == [None, "0.3", "0.2"]
    job = epidemic(("R = { start = 0.6 }", "[species.λ]\nstart = 0.6"), ("R", "lambda"), "follow=λ")
    assert list(job.tables["species"]) == ["S", "I", "lambda"]
    assert job.settings["follow"] == ["lambda"]


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        (["species.S.d=0.1"], "S.d is read as D"),
        (["experiment=bulk"], "`ahead`, given for S, has no effect in the bulk"),
        (["experiment=bulk", ("contact", "a")], "`occupancy` is not stored"),
        (["experiment=spread", ("contact", "inoculum")], "also the radius of the start"),
        ([(" }", ", D = 1 }")], "the parameter D changes nothing"),
        (["reactions.S + 2 I -> 3 I=S * I^2 / N^2"], "happens with fewer than 2 I"),
    ],
)
def test_what_is_doubtful_is_warned_of(changes, told):
    assert any(told in warning for warning in epidemic(*changes).warnings)


@pytest.mark.parametrize("key", ["inoculum=3", "follow=A"])
def test_the_keys_of_a_network_are_refused_elsewhere_with_the_reason(key):
    with pytest.raises(sweep.FrontsweepError, match=r"a job with \[species\]"):
        sweep.load_job({"experiment": "spread", "parameters": {"D": 1, "beta": 1}}, [key])


def test_plan_prints_the_network_and_its_mean_field():
    changes = "species.R.D=0", "reactions.2R -> 0=R^2 - R", "follow=I"
    assert plan_lines(epidemic(*changes))[1:10] == [
        "species        S   shared layer   diffusion D   start 0     ahead 0.9",
        "               I   shared layer   diffusion D   start 0.3   ahead 0     followed",
        "               R   own layer      diffusion 0   start 0.6   ahead 0",
        "reactions      2 R -> 0       at R ** 2 - R",
        "               I -> R         at 0.4 * I",
        "               S + I -> 2 I   at contact * S * I / N",
        "mean field     dS/dt = D ∇²S - contact * S * I / N",
        "               dI/dt = D ∇²I - 0.4 * I + contact * S * I / N",
        "               dR/dt = - 2 * (R ** 2 - R) + 0.4 * I",
    ]


def test_the_command_prints_a_refusal_and_makes_no_store(cli, tmp_path):
    ended = cli("run", epidemic_file(("I -> R", "I -> Q")), "-o", "s.zarr")
    assert ended.code == 2 and "Q is not a species" in ended.text
    assert not (tmp_path / "s.zarr").exists()


@pytest.mark.parametrize(("given", "pi"), [({}, math.pi), ({"pi": 0.5}, 0.5), ({"π": 0.5}, 0.5)])
def test_in_kinetics_pi_is_the_constant_unless_it_is_given(given, pi):
    kinetics = {"birth": "pi * a * (1 - u)"}
    job = sweep.load_job({"kinetics": kinetics, "parameters": {"D": 1, **given}})
    stepper, _ = job.experiment.resolve(job.grid.task(0), job.settings)
    assert stepper.model.birth[7] == pytest.approx(pi * 7 * (1 - 7 / 21))
