"""Random fault trees as Open-PSA files, with their exact answers, and gates that are costly as chains."""

import itertools
import math
import random
from fractions import Fraction
from typing import NamedTuple

import bpnc

MEANINGS = {
    "and": all,
    "or": any,
    "nand": lambda inputs: not all(inputs),
    "nor": lambda inputs: not any(inputs),
    "xor": lambda inputs: sum(inputs) % 2 == 1,
    "not": lambda inputs: not inputs[0],
    "iff": lambda inputs: inputs[0] == inputs[1],
    "imply": lambda inputs: inputs[1] or not inputs[0],
}
CHANCES = ["0.5", "0.3", "0.01", "0.9", "0.123"]
EXTREME = ["1e-9", "1e-20", "3e-40", "0.999999999999", "0"]


def document(*definitions):
    return f'<opsa-mef><define-fault-tree name="T">{"".join(definitions)}</define-fault-tree></opsa-mef>'


def basic_event(name, expression):
    expression = expression if expression.startswith("<") else f'<float value="{expression}"/>'
    return f'<define-basic-event name="{name}">{expression}</define-basic-event>'


def gate(name, formula):
    return f'<define-gate name="{name}">{formula}</define-gate>'


def _formula(rng, names, kinds, depth):
    """Its XML, and its truth as a function of those of the events."""
    if not depth:
        name = rng.choice(names)
        return f'<event name="{name}"/>', lambda at: at[name]
    kind = rng.choice(kinds)
    width = {"not": 1, "iff": 2, "imply": 2}.get(kind) or rng.randint(1, 5)
    texts, inputs = zip(*(_formula(rng, names, kinds, (depth - 1) * (rng.random() < 0.3)) for _ in range(width)))
    least = rng.randint(0, width)
    most = rng.randint(least, width) if kind == "cardinality" else width
    meaning = MEANINGS.get(kind, lambda truths: least <= sum(truths) <= most)
    bounds = {"atleast": f' min="{least}"', "cardinality": f' min="{least}" max="{most}"'}.get(kind, "")
    return f"<{kind}{bounds}>{''.join(texts)}</{kind}>", lambda at: meaning([truth(at) for truth in inputs])


class Tree(NamedTuple):
    text: str
    chances: dict
    gates: dict

    @property
    def top(self):
        return [*self.gates][-1]

    def model(self, tuning=None):
        return bpnc.parse(self.text)._tuned(tuning)

    def worlds(self, given=None, do=None):
        """The truth of every event and gate, with its exact probability, wherever that agrees with what is given."""
        forced = {name: state == "true" for name, state in (do or {}).items()}
        free = [name for name in self.chances if name not in forced]
        for truths in itertools.product([True, False], repeat=len(free)):
            at = dict(zip(free, truths)) | forced
            for name, truth in self.gates.items():
                at[name] = forced.get(name, truth(at))
            if all(at[name] == (state == "true") for name, state in (given or {}).items()):
                yield at, math.prod(self.chances[name] if at[name] else 1 - self.chances[name] for name in free)

    def some_states(self, rng, chance):
        return {
            name: rng.choice(["true", "false"]) for name in [*self.chances, *self.gates][:-1] if rng.random() < chance
        }


def random_tree(rng, extreme=False):
    chances = {f"e{index}": rng.choice(CHANCES + EXTREME * extreme) for index in range(rng.randint(2, 7))}
    kinds = rng.choice([["and", "or"], ["and", "or", "or", "not", "atleast"], [*MEANINGS, "atleast", "cardinality"]])
    texts, gates = [basic_event(*event) for event in chances.items()], {}
    for index in range(rng.randint(1, 12)):
        # Later gates read mostly gates, so that the top depends on most of them.
        text, gates[f"g{index}"] = _formula(rng, [*chances, *gates, *[*gates][-3:] * 2], kinds, 3)
        texts.append(gate(f"g{index}", text))
    rng.shuffle(texts)
    return Tree(document(*texts), {name: Fraction(text) for name, text in chances.items()}, gates)


def crossed(kind, size=14):
    """Three gates over the same inputs, each in an order of its own. As chains they are far wider than need be."""
    rng, names = random.Random(0), [f"X{index}" for index in range(4 * size)]
    lines = [f"var {', '.join(names)}, G0, G1, G2, Top: yes, no", "Top := G0 and G1 and G2"]
    lines += [f"P({name}) = 0.0{1 + index % 9}, _" for index, name in enumerate(names)]
    for gate in ("G0", "G1", "G2"):
        inputs = rng.sample(names, len(names) - 3)
        listed, causes = ", ".join(inputs), "; ".join(f"{name} = yes: 0.{rng.randint(1, 9)}" for name in inputs)
        lines.append(
            {
                "or": f"{gate} := {' or '.join(inputs)}",
                "at least": f"{gate} := count({listed}) >= 2",
                "all but one": f"{gate} := count({', '.join(f'not {name}' for name in inputs)}) < {len(inputs) - 1}",
                "parity": f"{gate} := {'(' * (len(inputs) - 1)}{inputs[0]}{''.join(f' != {x})' for x in inputs[1:])}",
                "noisy": f"P({gate} = yes | {listed}) = noisy_or {{ {causes}; leak: 0.01 }}",
            }[kind]
        )
    return bpnc.parse("\n".join(lines))
