"""A model taken through the pipeline, and what can be read off the result."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

from bpnc.base import arguments
from bpnc.base.collector import paused_collector
from bpnc.base.files import FilePath, extension
from bpnc.base.names import counted, listing, quoted
from bpnc.base.output import descriptor_of, write_file
from bpnc.base.stages import STAGES
from bpnc.base.tabular import Columns, Tabular
from bpnc.document import Asked
from bpnc.engine.answering import AnsweringModel, evidence_of, wanted_by
from bpnc.engine.checked import CheckedModel
from bpnc.engine.loaded import LoadedModel, without_net
from bpnc.engine.vocabulary import names_in, order_of
from bpnc.engine.wanted import Wanted
from bpnc.errors import UsageError, warn
from bpnc.evidence import NO_EVIDENCE
from bpnc.net.cutnet import CutNet, cut_net, wiring_names
from bpnc.net.graph import Net
from bpnc.network import Decision
from bpnc.passes import pipeline
from bpnc.passes.lower import lower
from bpnc.runtime.budget import Budget, Cost, total_cost

if TYPE_CHECKING:
    from bpnc.backends.c.export import Export

UNTIED = "each copy of a table that was written once is now a table of its own"


class Wiring(NamedTuple):
    """A clique of the clique tree, named D1, D2 and so on.

    `boxes` and `inputs` (other wirings) are what it multiplies. `output` is what it shares with the wiring
    below it, and `conclusions` the atoms that leave it for the net's conclusions.
    """

    name: str
    atoms: tuple[str, ...]
    boxes: tuple[str, ...]
    inputs: tuple[str, ...]
    output: tuple[str, ...]
    conclusions: tuple[str, ...]


class Layout(NamedTuple):
    """What a caller may say about the form of a compiled net. These are the arguments of `Model.compile`."""

    show: Sequence[str] = ()
    order: Sequence[str] = ()
    effort: float = 1
    trivial: bool = False
    bundle: bool = False


class Compilation(Tabular):
    """A net at one `stage` of the pipeline. `order` is set when it is factorized."""

    def __init__(self, checked: CheckedModel, stage: str, run: pipeline.Run) -> None:
        self._checked = checked
        self._passes = run.passes
        self.name = checked.document.name
        self.stage = stage
        self.net: Net = run.passes[-1].net
        self.order = run.order
        self._asked = checked.asked if isinstance(checked, AnsweringModel) else None
        self._storable: Callable[[], Compilation] | None = None
        """Makes the compilation to store, if this one cannot be certified."""
        self._origin: tuple[LoadedModel, Layout] | None = None

    def __repr__(self) -> str:
        width = "" if self.width is None else f", width {self.width}"
        return f"<Compilation of {self.name!r}: {self.stage}, {counted(len(self.net.nodes), 'node')}{width}>"

    def _columns(self, most: int | None = None) -> Columns:
        columns = {"name": [wiring.name for wiring in self.wirings]}
        for field in Wiring._fields[1:]:
            columns[field] = [", ".join(getattr(wiring, field)) for wiring in self.wirings]
        return columns

    def _caption(self) -> str:
        return repr(self)[1:-1]

    @cached_property
    def _forest(self) -> CutNet:
        return cut_net(self.net) if self.stage == "factorized" else CutNet({}, [])

    @property
    def width(self) -> int | None:
        """The most atoms in a wiring, minus one. None before the net is factorized."""
        return self._forest.width() if self.stage == "factorized" else None

    @cached_property
    def wirings(self) -> tuple[Wiring, ...]:
        """The clique tree, rooted at the wiring of the first conclusion."""
        components, names = self._forest.components, wiring_names(self._forest)
        rank = {atom: index for index, atom in enumerate(self._checked.atoms)}.__getitem__
        return tuple(
            Wiring(
                names[wiring.number],
                tuple(sorted(wiring.atoms, key=rank)),
                tuple(components[number].atoms[-1] for number in wiring.inputs if number not in names),
                tuple(names[number] for number in wiring.inputs if number in names),
                tuple(sorted(wiring.output, key=rank)),
                tuple(self.net.edges[edge].atom for edge in wiring.exits),
            )
            for wiring in self._forest.wirings()
        )

    @cached_property
    def cost(self) -> Cost | None:
        """The cost of interpreting the factorized net. An atom with no `var` counts as binary."""
        if self.stage != "factorized":
            return None
        from bpnc.inspection.interpret import by_wirings, schedules_of

        with paused_collector():
            contraction = by_wirings(self._checked, self.net, ())
            return total_cost(schedules_of(contraction), contraction.width)

    @paused_collector()
    def text(self, format: str = "json") -> str:
        """The net with its tables, as a stored net (`json`) or with a `net` block (`bn`)."""
        if arguments.instance(format, str, "the format") == "json":
            from bpnc.storage import stored

            if self._storable:
                warn("a rebracketed or simplified net cannot be checked against its model, so the net before is stored")
                return self._storable().text()
            whole = self._checked.whole if isinstance(self._checked, AnsweringModel) else self._checked
            return stored.write(whole.network, self.net, self.stage, self.order, self.width, self._asked)
        if format != "bn":
            raise UsageError("a net is written as .json or .bn, or saved to a .c file. `bpnc convert` writes others")
        if self._asked:
            raise UsageError("only a .json file can record the question that a net answers")
        from bpnc.syntax import printer

        if self._checked.network.has_ties():
            warn(f"in the result, {UNTIED}")
        return printer.write(self._checked.directed(), self.net, self.order, expect_lines(self._checked))

    def to_json(self) -> dict[str, object]:
        """What `bpnc compile --json` prints: the stored net."""
        import json

        return dict(json.loads(self.text()))

    @paused_collector()
    def _export(self) -> Export:
        """The whole model as C. A question's evidence is built in, but its net would not serve other evidence."""
        from bpnc.backends.c.export import Export

        assert self._origin is not None
        model, layout = self._origin
        if self.stage != "factorized":
            raise UsageError(f"C is written from the stage `factorized`, and not from `{self.stage}`")
        if self._asked is None:
            return Export(model, NO_EVIDENCE, self.order, layout.effort)
        evidence = evidence_of(self._asked)
        with model.asking(evidence, {}) as question:
            question.answer(Wanted())  # every question would start from impossible evidence
        return Export(model, evidence, order_of(layout.order, model.checked.atoms) or None, layout.effort)

    def save(self, path: FilePath) -> None:
        """Write a stored net (.json), a `net` block (.bn), or C (.c) with its header beside it."""
        if extension(path) == "c":
            self._export().save(path)
        else:
            write_file(path, self.text(extension(path) if descriptor_of(path) is None else "json"))


def expect_lines(checked: CheckedModel) -> list[str]:
    """The `expect` lines, but for those about a variable that the net leaves out: they could not be read back."""
    source, expectations = checked.document.source, checked.document.expectations
    kept = [line for line in expectations if all(name.text in checked.atoms for name in line.variables())]
    if lost := len(expectations) - len(kept):
        warn(f"the result lacks {counted(lost, 'expect line')} about variables that the net has no box for")
    return [line.spelt or source.text[slice(*line.span)] for line in kept]


def _require_stage(stage: str) -> None:
    if arguments.instance(stage, str, "the stage") not in STAGES:
        raise UsageError(f"unknown stage {quoted(stage)}: use one of {', '.join(STAGES)}")


def _run_passes(checked: CheckedModel, stage: str, layout: Layout) -> pipeline.Run:
    shown = list(dict.fromkeys(names_in(layout.show, checked.atoms)))
    prefix = order_of(layout.order, checked.atoms)
    if repeated := [atom for atom, count in Counter(prefix).items() if count > 1]:
        raise UsageError(f"the order names {quoted(repeated[0])} twice")
    checked.require_correct()
    document = checked.document
    net = document.net or lower(document.families, checked.network.those(Decision), checked.network.uses)
    if stage in ("hidden", "factorized"):
        checked.require_bayesian()
        if inputs := set(shown).intersection(net.interface("-")):
            raise UsageError(f"cannot show {listing(sorted(inputs))}: an input of an open net has no box")
    elif shown:
        warn(f"--show has no effect at the stage {stage}: conclusions change from `hidden` on")
    if (prefix or layout.trivial) and stage != "factorized":
        warn(f"an order has no effect at the stage {stage}")
    if layout.bundle and stage != "factorized":
        raise UsageError("only the stage `factorized` has components, and so cuts to bundle")
    run = pipeline.run(
        net,
        stage,
        checked.valuation.sizes(),
        first="lower" if document.net is None else "read",
        shown=shown,
        prefix=prefix,
        stored_order=document.order,
        effort=layout.effort,
        trivial=layout.trivial,
    )
    if layout.bundle:
        from bpnc.passes.bundle import bundle

        run.passes.append(pipeline.Pass("bundle", bundle(run.passes[-1].net)))
    return run


def _compile_question(model: LoadedModel, asked: Asked, stage: str, layout: Layout) -> Compilation:
    """The net that answers a question, through the passes that the engine runs for it."""
    if stage in ("lowered", "normal"):
        raise UsageError(f"a question takes effect from the stage `hidden` on, and not at `{stage}`")
    whole = model.checked
    wanted = wanted_by(asked, model.engine)._replace(checkable=asked.unsimplified)
    job = model.engine.job(evidence_of(asked), wanted, Budget(effort=layout.effort))
    asked = asked._replace(pruned="drop impossible values" in job.passes)
    answering = AnsweringModel(whole, asked, job.specialized, without_net(whole.document))
    prefix = [atom for atom in order_of(layout.order, whole.atoms) if atom in answering.atoms]
    if stage == "factorized" and not prefix:
        prefix = job.plans.order()
    run = _run_passes(answering, stage, layout._replace(show=asked.variables, order=prefix))

    # The passes of the whole model come first. Those up to `hidden` then find nothing to do on the specialized net.
    before = _run_passes(whole, "hidden", Layout()).passes
    specializing = [pipeline.Pass(name, specialized.net) for name, specialized in job.passes.items()]
    compilation = Compilation(
        answering, stage, run._replace(passes=[*before, *specializing, *run.passes[len(before) :]])
    )
    if "simplify" in job.passes or "rebracket" in job.passes:
        compilation._storable = partial(_compile_question, model, asked._replace(unsimplified=True), stage, layout)
    return compilation


@paused_collector()
def compile_model(model: LoadedModel, stage: str, layout: Layout, asked: Asked | None = None) -> Compilation:
    """The model's net as it is stored, or the one that answers what is `asked`, at some stage."""
    _require_stage(stage)
    if names_in(layout.show, model.checked.atoms) and (asked or model.asked):
        raise UsageError("the conclusions of a net that answers a question are its --var, so it takes no --show")
    if asked:
        compilation = _compile_question(model, asked, stage, layout)
    else:
        if model.asked and stage in ("hidden", "factorized"):
            layout = layout._replace(show=model.asked.variables)
        compilation = Compilation(model.as_stored, stage, _run_passes(model.as_stored, stage, layout))
    compilation._origin = model, layout
    return compilation
