"""What a page carries: the plans of the model's factorized net with their tables, and two drawings."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from bpnc.backends.browser import Plain, box_numbers, plain_program
from bpnc.backends.program import WholeProgram
from bpnc.base.layout import Layout, Point, layered
from bpnc.base.scale import Bin
from bpnc.base.units import format_count, format_share
from bpnc.engine.loaded import LoadedModel
from bpnc.engine.planner import utility_box
from bpnc.engine.wanted import Wanted
from bpnc.errors import Error, LimitError, display_width
from bpnc.evidence import NO_EVIDENCE
from bpnc.inspection.info import Info
from bpnc.net.cutnet import cut_net, wiring_names
from bpnc.network import NOTHING, Decision, Drawn, Families, Network, Note
from bpnc.render.pictures import graph
from bpnc.syntax.spelling import spell_rule

MOST_PRODUCTS = 5_000_000
MOST_STATES = 6000
_HEADING, _ROW = 26, 20  # pixels, as in page.css
_SUMMARY = 52  # the height of its three lines, as in page.css
_NARROWEST, _WIDEST = 132, 250
_NARROWEST_WITH_SUMMARY = 180
_BESIDE_A_STATE, _BESIDE_AN_ATOM = 100, 18  # the room for a row's padding, and for a state's figures


def _require(count: int, most: int, what: str) -> None:
    if count > most:
        raise LimitError(
            f"this model is too large for a browser: it has {format_count(count)} {what}, and a page can have "
            f"{format_count(most)}\n  help: ask it with `bpnc marginal`, or draw it with `bpnc dot --view dag --bars`"
        )


def _drawing(
    layout: Layout,
    sizes: Mapping[str, Point],
    parents: Families,
    dashed: Collection[str] = (),
    strengths: Mapping[tuple[str, str], float] = NOTHING,
) -> Plain:
    arcs = []
    for child, above in parents.items():
        for parent in above:
            path = graph.arc_path(layout, sizes, parent, child)
            arc = {"path": path, "ends": [parent, child], "dashed": child in dashed}
            if (share := strengths.get((parent, child))) is not None:
                middle = graph.arc_middle(layout, sizes, parent, child)
                arc["strength"] = {"share": share, "text": format_share(share), "place": middle}
            arcs.append(arc)
    return {"bounds": graph.bounds(layout, sizes, 24), "arcs": arcs}


def _place(centre: Point, size: Point) -> list[int]:
    return [round(number) for number in (centre[0] - size[0] / 2, centre[1] - size[1] / 2, *size)]


def _room(text: str) -> float:
    """About how many pixels a text takes, in which capitals are wider."""
    return 7.4 * display_width(text) + 1.8 * sum(map(str.isupper, text))


def _card_size(heading: str, rows: Collection[str], beside: int) -> Point:
    """A heading is bold and padded. What is too long for the widest card is cut short by the browser."""
    longest = max((_room(row) + beside for row in rows), default=0)
    width = min(_WIDEST, max(_NARROWEST, 1.16 * _room(heading) + 18, longest))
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
    layout = layered(inputs, sizes)
    wirings = [
        {"name": name, "atoms": atoms[name], "place": _place(layout.centres[name], sizes[name])} for name in atoms
    ]
    return {"tree": _drawing(layout, sizes, inputs), "wirings": wirings}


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


def _program(model: LoadedModel, effort: float) -> WholeProgram:
    network = model.checked.directed()
    model.checked.require_numbers()
    if not network.states:
        raise Error("the model has no variables to show")
    _require(sum(map(len, network.states.values())), MOST_STATES, "states")
    engine = model.engine
    if model.asked is not None:
        with model.asking(NO_EVIDENCE, {}) as question:
            if not question.engine.undecided(question.evidence):
                question.answer(Wanted())  # a page cannot start from impossible evidence
    program = WholeProgram(engine, effort, engine.utility_boxes())
    cells = sum(table.size for table in program.tables.values())
    products = sum(plan.products() for plan in program.as_read.plans)
    _require(max(cells, products), MOST_PRODUCTS, "multiplications for each click")
    return program


def content(model: LoadedModel, parents: Families, effort: float) -> Plain:
    program, network = _program(model, effort), model.checked.network
    numbers = box_numbers(program)
    described = Info(network, parents, None).variables
    # The parents are listed in the order of the tables' axes.
    families = {name: tuple(fields["parents"]) for name, fields in described.items()} | network.parents()
    notes = {name: network.notes.get(name, Note()) for name in described}
    sizes = {
        name: _card_size(notes[name].title or name, fields["states"], _BESIDE_A_STATE)
        for name, fields in described.items()
    }
    quantities = _quantities(model)
    for name in quantities:
        width, height = sizes[name]
        sizes[name] = max(width, _NARROWEST_WITH_SUMMARY), height + _SUMMARY
    layout = graph.arrange(network, families, sizes)
    variables = [
        {
            **fields,
            "name": name,
            "title": notes[name].title,
            "colour": notes[name].colour,
            "parents": families[name],
            "box": numbers[utility_box(name) if fields["kind"] == "utility" else name],
            "place": _place(layout.centres[name], sizes[name]),
            "ends": [[bin_.low, bin_.high] for bin_ in quantities[name]] if name in quantities else None,
            **_definition(network, name, fields["kind"]),
        }
        for name, fields in described.items()
    ]
    chosen = [variable["name"] for variable in variables if variable.get("chosen")]
    return {
        "variables": variables,
        **plain_program(program, model.evidence),
        "graph": _drawing(layout, sizes, families, chosen, network.strengths),
        **_tree(program),
    }
