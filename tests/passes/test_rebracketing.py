"""Rebracketing changes the cost of a question, and never its answer."""

import itertools
import json
import math

import numpy as np
import programs
import pytest
from faulttrees import crossed, random_tree
from hypothesis import given, settings
from programs import random_program
from support import OWN_NET, REBRACKETED, SHARED, needs_shared, random_evidence, randoms, some

import bpnc
from bpnc import calculus
from bpnc.engine.wanted import Wanted
from bpnc.gates import logic
from bpnc.gates.circuit import TRUE, Circuit
from bpnc.gates.pieces import Input

pytestmark = pytest.mark.filterwarnings("ignore::bpnc.ModelWarning")

NEVER = OWN_NET._replace(rebracketing_per_table=math.inf)
ALL_PASSES = REBRACKETED._replace(pruning_per_table=0, pruning_per_cell=0, simplifying_per_table=0)
LAWS = {
    "merged": logic.merged,
    "in context": logic.in_context,
    "absorbed": logic.absorbed,
    "factored": lambda circuit: logic.factored(circuit, also_shared=False),
    "factored where shared": lambda circuit: logic.factored(circuit, also_shared=True),
    "shared": logic.shared,
}


def job_of(model, variables, evidence=None):
    with model._ask(evidence) as question:
        return question.job(Wanted(marginals=variables))


def truth_tables(circuit):
    """That of each output, as the bits of a number."""
    cases = [*itertools.product([0, 1], repeat=len(circuit.leaves))]
    tables = {leaf: sum(case[at] << row for row, case in enumerate(cases)) for at, leaf in enumerate(circuit.leaves)}
    always = tables[TRUE] = 2 ** len(cases) - 1

    def table(literal):
        return tables[literal] if literal > 0 else always - tables[-literal]

    for gate, inputs in circuit.gates.items():
        tables[gate] = 0
        for literal in inputs:
            tables[gate] |= table(literal)
    return {atom: table(literal) for atom, literal in circuit.outputs.items()}


@settings(max_examples=200)
@given(randoms)
def test_each_law_of_logic_keeps_every_output(rng):
    circuit = Circuit({node: Input(str(node), (0, 1)) for node in range(2, 9)})
    nodes, negated = [*circuit.leaves], rng.choice([0, 0.2])
    for _ in range(rng.randint(1, 25)):
        inputs = rng.sample(nodes, rng.randint(2, 4))
        signs = [-1 if rng.random() < (0.7 if node in circuit.gates else negated) else 1 for node in inputs]
        nodes.append(abs(circuit.any_of(sign * node for sign, node in zip(signs, inputs))))
    circuit.outputs = {"top": nodes[-1]} | {str(node): -node for node in rng.sample(nodes, rng.choice([0, 0, 2]))}
    expected = truth_tables(circuit)
    for name in rng.choices([*LAWS], k=10):
        circuit = LAWS[name](circuit)
        assert truth_tables(circuit) == expected, name


@settings(max_examples=120)
@given(randoms)
def test_a_rebracketed_fault_tree_has_the_posteriors_of_brute_force(rng):
    tree = random_tree(rng, extreme=True)
    findings, do = tree.some_states(rng, rng.choice([0, 0.1])), tree.some_states(rng, rng.choice([0, 0.1]))
    model, worlds = tree.model(rng.choice([REBRACKETED, ALL_PASSES])), [*tree.worlds(findings, do)]
    asked = [tree.top, *tree.some_states(rng, rng.choice([0, 0.2, 1]))]
    if not (total := sum(weight for _, weight in worlds)):
        with pytest.raises(bpnc.ImpossibleEvidence):
            model.marginals(asked, findings, do=do)
        return
    answer = model.marginals(asked, findings, do=do)
    assert answer.log_evidence == pytest.approx(math.log(total), abs=1e-9)
    for name in asked:
        expected = [float(sum(weight for at, weight in worlds if at[name] == truth) / total) for truth in (1, 0)]
        assert [*answer[name].values()] == pytest.approx(expected, rel=1e-9, abs=0)


@settings(max_examples=120)
@given(randoms)
def test_a_rebracketed_program_has_the_joint_table_of_its_flat_network(rng):
    parts, main, flat = random_program(rng)
    model = bpnc.parse(parts + main.text())._tuned(rng.choice([REBRACKETED, ALL_PASSES]))
    evidence = random_evidence(rng, flat)
    whole = flat.joint(**evidence)
    for name, states in flat.states.items():
        if len(states) > 2 and name not in evidence["given"] and rng.random() < 0.2:
            evidence["given"][name] = states[1:]
            np.moveaxis(whole, [*flat.states].index(name), 0)[0] = 0
    if whole.any():
        asked = some(rng, flat.states)[:2] or [*flat.states][-1:]
        answer = model.joint(asked, **evidence)
        assert answer.values == pytest.approx(flat.project(whole, asked).ravel() / whole.sum(), rel=1e-9, abs=0)
        assert answer.log_evidence == pytest.approx(math.log(whole.sum()), abs=1e-9)


@settings(max_examples=100)
@given(randoms)
def test_a_wide_formula_is_the_same_function_when_it_is_rebracketed(rng):
    parents = {f"X{i}": rng.choice(programs.TYPES) for i in range(5)}
    states = rng.choice([programs.OPEN_BINS, *programs.TYPES])
    text, result = programs.formula(rng, states, parents)
    lines = [programs.CONSTANTS, f"var Y: {states.declared}", f"Y := {text}"]
    for name, choices in parents.items():
        lines.append(f"var {name}: {choices.declared}\nP({name}) = {', '.join([f'1/{len(choices)}'] * len(choices))}")
    table = bpnc.parse("\n".join(lines))._tuned(REBRACKETED).joint([*parents, "Y"]).values.reshape(-1, len(states))
    assert table.argmax(axis=1).tolist() == [
        result(dict(zip(parents, k))) for k in itertools.product(*parents.values())
    ]
    assert np.count_nonzero(table) == len(table)


@pytest.mark.parametrize("kind", ["or", "at least", "all but one", "parity", "noisy"])
def test_gates_that_cross_cost_little_once_they_are_rebracketed(kind):
    small = crossed(kind, 4)
    expected = small._tuned(NEVER).marginals(["Top", "G1"])
    for name, posterior in small._tuned(REBRACKETED).marginals(["Top", "G1"]).items():
        assert posterior == pytest.approx(expected[name], rel=1e-12, abs=0)
    model = crossed(kind, 40)
    job = job_of(model, ["Top"])
    assert "rebracket" in job.passes
    assert job.rough_cost < 10**7 < 10**10 < job_of(model._tuned(NEVER), ["Top"]).rough_cost
    assert calculus.faults(job.passes["rebracket"].net) == []


def test_a_cheap_question_is_not_rebracketed():
    assert [*job_of(bpnc.example("pumps"), ["Cooling"]).passes] == ["specialize"]


def test_a_stored_net_is_checked_as_it_is_written_and_rebracketed_when_it_is_asked(cli, file):
    model = crossed("or", 14)
    file("m.bn", model.text())
    expected = model.marginals(["Top"])["Top"]
    for question in ([], ["--var", "Top"]):
        stored = cli("compile", "m.bn", *question, "--effort", 0.001, "-o", "m.json")
        assert ("cannot be checked" in stored.err) == bool(question)
        assert cli("check", "m.json", "--against", "m.bn").status == 0
        answer = json.loads(cli("marginal", "m.json", "--var", "Top", "--json").out)
        assert answer["marginals"]["Top"] == pytest.approx(expected, rel=1e-12)


def test_rows_of_data_and_fitting_agree_with_the_chains():
    model = crossed("noisy", 3)
    rows = [{"Top": row["Top"], "G0": row["G0"], "X1": row["X1"]} for row in model.sample(40, seed=1)]
    fitted, expected = (
        model._tuned(tuning).fit(rows, only=["X2", "G1"], iterations=2) for tuning in (REBRACKETED, NEVER)
    )
    assert fitted.log_likelihood == pytest.approx(expected.log_likelihood, rel=1e-12)
    for name in ("X2", "G1"):
        assert fitted.model.tables[name].values == pytest.approx(expected.model.tables[name].values, rel=1e-9)


@needs_shared
@pytest.mark.parametrize("name", ["cea9601", "das9601", "edfpa14p", "edfpa15o", "jbd9601"])
def test_industrial_trees_have_their_known_answers(name):
    known = json.loads((SHARED / "faulttrees/answers.json").read_text())[name]
    answer = bpnc.load(SHARED / f"faulttrees/{name}.xml.gz").marginals([known["top"]], max_memory="200M")
    assert float(f"{answer[known['top']]['true']:.6g}") == known["probability"]
