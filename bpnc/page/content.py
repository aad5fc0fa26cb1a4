"""What a page carries: the plans of the model's factorized net with their tables, and two drawings."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from bpnc.backends.browser import Plain, box_numbers, plain_program
from bpnc.backends.choosing import Choosing
from bpnc.backends.program import WholeProgram
from bpnc.base.layout import Point
from bpnc.base.scale import Bin
from bpnc.base.units import format_count
from bpnc.engine.loaded import LoadedModel
from bpnc.engine.planner import utility_box
from bpnc.engine.wanted import Wanted
from bpnc.errors import Error, LimitError, warn
from bpnc.evidence import NO_EVIDENCE
from bpnc.inspection.info import Info
from bpnc.net.cutnet import cut_net, wiring_names
from bpnc.network import NOTHING, Decision, Drawn, Families, Network, Note, Table
from bpnc.page.drawing import drawing, text_width
from bpnc.render.pictures import graph
from bpnc.syntax.spelling import spell_rule

MOST_PRODUCTS = 5_000_000
MOST_POLICY_PRODUCTS = 20_000_000  # in all the runs of one click, none of which has a reverse pass
MOST_STATES = 6000
_SLACK_OF_AN_ESTIMATE = 1000  # the search for an order may find plans that cost so many times less than its first
_HEADING, _ROW = 26, 20  # pixels, as in cards.css
_SUMMARY, _VERDICT = 52, 38  # the heights of what stands under the states of a quantity and of a decision
_NARROWEST, _WIDEST = 132, 270
_NARROWEST_WITH_TEXT = 190
_BESIDE_A_STATE, _BESIDE_AN_ATOM = 124, 18  # the room for a row's padding, and for a state's figures


def _require(count: int, most: int, what: str) -> None:
    if count > most:
        raise LimitError(
            f"this model is too large for a browser: it has {format_count(count)} {what}, and a page can have "
            f"{format_count(most)}\n  help: ask it with `bpnc marginal`, or draw it with `bpnc dot --view dag --bars`"
        )


def _card_size(heading: str, rows: Collection[str], beside: int) -> Point:
    """A heading is bold and padded. What is too long for the widest card is cut short by the browser."""
    longest = max((text_width(row) + beside for row in rows), default=0)
    width = min(_WIDEST, max(_NARROWEST, 1.16 * text_width(heading) + 18, longest))
    return round(width), _HEADING + _ROW * max(1, len(rows))


def _quantities(model: LoadedModel) -> dict[str, Sequence[Bin]]:
    """The bins of the variables that show a summary."""
    network, vocabulary = model.checked.network, model.engine.vocabulary
    decisions = set(network.those(Decision))
    quantities: dict[str, Sequence[Bin]] = {}
    for name in network.states:
        scale = vocabulary.spellings(name).finite_scale
        if scale is not None and vocabulary.is_quantity(name) and name not in decisions:
            quantities[name] = scale.bins
    return quantities


def _tree(program: WholeProgram) -> Plain:
    forest = cut_net(program.net())
    names = wiring_names(forest)
    atoms, inputs = {}, {}
    for wiring in forest.wirings():
        atoms[names[wiring.number]] = wiring.atoms
        inputs[names[wiring.number]] = tuple(names[number] for number in wiring.inputs if number in names)
    sizes = {name: _card_size(name, rows, _BESIDE_AN_ATOM) for name, rows in atoms.items()}
    return {"tree": drawing(inputs, sizes), "wirings": [{"name": name, "atoms": atoms[name]} for name in atoms]}


def _definition(network: Network, name: str, kind: str) -> Plain:
    """What the tables of the plans do not show."""
    if kind == "utility":
        return {"payoffs": network.utilities[name].values.ravel().tolist()}
    if isinstance(drawn := network.definitions.get(name), Drawn):
        expression = spell_rule(name, drawn, network.states, network.scales)
        return {"drawn": expression, "lacksTable": not drawn.is_one_table}
    if kind not in ("gate", "formula"):
        return {"chosen": kind in ("decision", "input")}
    info = Info(network.only([name, *network.definitions[name].parents]), {name: ()}, name)
    causes = [(" = ".join(next(iter(row["when"].items()), ["leak"])), row["values"]) for row in info.rows]
    return {"causes": causes} if kind == "gate" else {"formula": info.formula}


def _require_something_to_show(model: LoadedModel) -> None:
    network = model.checked.directed()
    model.checked.require_numbers()
    if not network.states:
        raise Error("the model has no variables to show")
    _require(sum(map(len, network.states.values())), MOST_STATES, "states")
    if model.asked is not None:
        with model.asking(NO_EVIDENCE, {}) as question:
            if not question.engine.undecided(question.evidence):
                question.answer(Wanted())  # a page cannot start from impossible evidence


def _program(model: LoadedModel, effort: float, policies: Mapping[str, Table] = NOTHING) -> WholeProgram:
    # The plans that find policies name the model's own boxes, and an intervention replaces one.
    may_rebracket = not model.checked.network.those(Decision) and not model.evidence.do
    program = WholeProgram(model.engine, effort, {**policies, **model.engine.utility_boxes()}, None, may_rebracket)
    cells = sum(table.size for table in program.tables.values())
    products = sum(plan.products() for plan in program.as_read.plans)
    _require(max(cells, products), MOST_PRODUCTS, "multiplications for each click")
    return program


def _program_with_policies(model: LoadedModel, effort: float) -> tuple[WholeProgram, Plain]:
    choosing = Choosing(model.question(NO_EVIDENCE, {"effort": effort, "force": True}))
    most = min(MOST_PRODUCTS, MOST_POLICY_PRODUCTS // choosing.runs())
    _require(choosing.rough_products(), _SLACK_OF_AN_ESTIMATE * most, "multiplications for each policy")
    _require(choosing.products(), most, "multiplications for each policy")
    program = _program(model, effort, choosing.policy_boxes())
    note = ""
    if choosing.is_guessed:
        note = (
            f"The model does not put its decisions in one order, so this page takes {', then '.join(choosing.order)}."
        )
    return program, {"choosing": choosing.plain(program), "aboutDecisions": note}


def _program_and_decisions(model: LoadedModel, effort: float) -> tuple[WholeProgram, Plain]:
    """A model whose best policy cannot be found still gets a page, which says why."""
    network = model.checked.network
    if not network.those(Decision):
        return _program(model, effort), {}
    at_random = "Each decision is made at random until you click an option"
    if not network.utilities:
        return _program(model, effort), {"aboutDecisions": f"{at_random}, as the model has no utilities."}
    try:
        return _program_with_policies(model, effort)
    except LimitError:
        program = _program(model, effort)
    reason = "the best policy is too large for a browser"
    warn(f"{reason}, so the page makes each decision at random until an option is clicked")
    return program, {"aboutDecisions": f"{at_random}, as {reason}."}


def content(model: LoadedModel, parents: Families, effort: float) -> Plain:
    _require_something_to_show(model)
    program, about_decisions = _program_and_decisions(model, effort)
    network, numbers, quantities = model.checked.network, box_numbers(program), _quantities(model)
    described = Info(network, parents, None).variables
    # The parents are listed in the order of the tables' axes.
    families = {name: tuple(fields["parents"]) for name, fields in described.items()} | network.parents()
    variables, sizes = [], {}
    for name, fields in described.items():
        note = network.notes.get(name, Note())
        variable = {
            **fields,
            "name": name,
            "title": note.title,
            "colour": note.colour,
            "parents": families[name],
            "box": numbers[utility_box(name) if fields["kind"] == "utility" else name],
            "ends": [[bin_.low, bin_.high] for bin_ in quantities[name]] if name in quantities else None,
            **_definition(network, name, fields["kind"]),
        }
        variables.append(variable)
        width, height = _card_size(note.title or name, fields["states"], _BESIDE_A_STATE)
        if name in quantities:
            height += _SUMMARY
        if variable.get("chosen"):
            height += _VERDICT
        if name in quantities or variable.get("chosen"):
            width = max(width, _NARROWEST_WITH_TEXT)
        sizes[name] = width, height
    chosen = [variable["name"] for variable in variables if variable.get("chosen")]
    placed = graph.authors_centres(network, families)
    return {
        "variables": variables,
        **plain_program(program, model.evidence, network.those(Decision)),
        **about_decisions,
        "graph": drawing(families, sizes, network.uses, placed, chosen, network.strengths),
        **_tree(program),
    }
