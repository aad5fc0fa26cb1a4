"""A .bn file as a unit: its constants, its components, what it imports, and its own model."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence

from bpnc.base import limits
from bpnc.base.dag import sort_or_cycle
from bpnc.base.files import read_source
from bpnc.base.names import listing, quoted, suggestion
from bpnc.document import Document, Name, ReadOptions
from bpnc.drafts import values
from bpnc.drafts.draft import Draft, round_trip
from bpnc.errors import Error, LimitError, ModelError, Place, Problem, Source, UsageError, warn
from bpnc.network import Network
from bpnc.syntax import ast, parser
from bpnc.syntax.body import Body, with_constants
from bpnc.syntax.components import Component, size_of_use
from bpnc.syntax.loops import statements_in
from bpnc.syntax.scope import Reported, Scope

_MODELLING = (ast.Variables, ast.Decision, ast.Use, ast.Table, ast.Gate, ast.Rule, ast.NetBlock)


class Session:
    """One reading of a file with all that it imports. Each file is read once."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.units: dict[str, Unit | Document | None] = {}
        self.sources: dict[str, Source] = {}
        """The imported files, by their absolute paths."""
        self.open: dict[str, tuple[str, Place | None]] = {}
        """The files being read, by their real paths, each with its name and the import that asked for it."""
        self.unused = {name: values.exact(text) for name, text in options.constants.items()}
        """The constants to replace. Each goes to the first file that defines it."""
        self.constants: list[str] = []
        self.faults_of_uses: list[Problem] = []
        """Those that a component has only with the constants that some use sets."""
        for name, value in self.unused.items():
            if isinstance(value, values.Undefined):
                raise UsageError(f"cannot set {quoted(name)}: {value.reason}")

    def replacements(self, statements: Sequence[ast.Statement]) -> Mapping[str, values.Value]:
        names = [statement.name.text for statement in statements if isinstance(statement, ast.Constant)]
        self.constants += names
        return {name: self.unused.pop(name) for name in names if name in self.unused}

    def taken_faults(self) -> list[Problem]:
        faults, self.faults_of_uses = self.faults_of_uses[: limits.MOST_ERRORS], []
        return faults

    def require_all_set(self) -> None:
        for name in self.unused:
            has = f"its constants are {listing(self.constants)}" if self.constants else "it has no constants"
            raise UsageError(f"the model has no constant {quoted(name)}: {suggestion(name, self.constants) or has}")


class Unit:
    def __init__(self, source: Source, session: Session, folder: str | None) -> None:
        self.session = session
        self.folder = folder
        self.draft = draft = Draft(source, session.options)
        self.statements = parser.statements(draft)
        self.scope = with_constants(self.statements, Scope(draft, {}), session.replacements(self.statements))
        self.library: dict[str, Component | None] = {}
        self.has_model = any(isinstance(statement, _MODELLING) for statement, _ in statements_in(self.statements))
        self._named: dict[str, Name] = {}
        self._whole: Component | None = None
        for statement in self.statements:
            if isinstance(statement, ast.Import):
                self._import(statement)
        self._define([s for s in self.statements if isinstance(s, ast.Component) and self._is_new(s.name)])

    def _is_new(self, name: Name) -> bool:
        if (first := self._named.setdefault(name.text, name)) is not name:
            self.draft.repeated(f"the component {quoted(name.text)} is defined twice", first.span, name.span)
        return first is name

    def _define(self, components: list[ast.Component]) -> None:
        """Check each component once, after those that it uses."""
        named = {component.name.text: component for component in components}
        uses = {
            name: {s.component.text: s for s, _ in statements_in(component.body) if isinstance(s, ast.Use)}
            for name, component in named.items()
        }
        order, cycle = sort_or_cycle({name: [*used] for name, used in uses.items()})
        self.library.update(dict.fromkeys(named))
        if cycle:
            cycle.reverse()
            places = [self.draft.source.at(uses[a][b].span) for a, b in zip(cycle, [*cycle[1:], cycle[0]])]
            self.draft.problems.append(Problem("cycle", f"a component uses itself: {round_trip(cycle)}", places))
        for name in order:
            self.library[name] = self._component(named[name])

    def _component(self, statement: ast.Component) -> Component | None:
        component, problems = self._built(statement, {})
        self.draft.problems += problems
        if component is None:
            return None
        variants: dict[frozenset[tuple[str, values.Value]], Component | None] = {}

        def variant(settings: Mapping[str, values.Value], use: Place) -> Component | None:
            """It is checked once for each choice of constants. A fault goes to the file that is being read then."""
            if (key := frozenset(settings.items())) not in variants:
                built, problems = self._built(statement, settings)
                variants[key] = built and built._replace(original=original)
                self.session.faults_of_uses += (Problem(p.kind, p.message, (*p.places, use), p.hint) for p in problems)
            return variants[key]

        constants = [inner.name.text for inner in statement.body if isinstance(inner, ast.Constant)]
        original = component._replace(constants=constants, with_constants=variant)
        return original

    def _built(
        self, statement: ast.Component, settings: Mapping[str, values.Value]
    ) -> tuple[Component | None, list[Problem]]:
        draft = Draft(self.draft.source, self.session.options)
        draft.excused |= self.draft.excused
        scope = with_constants(statement.body, Scope(draft, self.scope.known), settings)
        for inner, _ in statements_in(statement.body):
            if isinstance(inner, (ast.Title, ast.Component)):
                scope.fail("this belongs at the top of the file, outside every component", inner.name.span)
            elif isinstance(inner, (ast.Import, ast.NetBlock, ast.Strength, ast.Claim, ast.Separation)):
                span = inner.path.span if isinstance(inner, ast.Import) else inner.span
                scope.fail("this belongs at the top of the file, outside every component", span)
        component = Body(draft, statement.body, scope, self.library).build(statement.name, statement.head)
        return None if draft.faults else component, [*self.session.taken_faults(), *draft.problems]

    def whole(self) -> Component:
        """The file's own model, as a component with no ports."""
        if self._whole is None:
            titles = [statement.name for statement in self.statements if isinstance(statement, ast.Title)]
            has_net = any(isinstance(s, ast.NetBlock) for s in self.statements) or "net" in self.draft.excused
            body = Body(self.draft, self.statements, self.scope, self.library)
            self._whole = body.build(titles[0] if titles else Name("", (0, 0)), None, is_network=not has_net)
            self.draft.problems += self.session.taken_faults()
        return self._whole

    def _locate(self, path: Name) -> str:
        options = self.session.options
        if self.folder is None:
            raise self.scope.fail("a text has no folder to import from", path.span, "pass base=FOLDER to bpnc.parse")
        if "\0" in path.text:
            raise self.scope.fail("no file can have this name", path.span)
        name = os.path.join(self.folder, path.text)
        if os.path.abspath(name) in options.imports:
            return name
        base = os.path.realpath(options.folder or ".")
        if options.confined and not os.path.join(os.path.realpath(name), "").startswith(os.path.join(base, "")):
            raise self.scope.fail(f"{quoted(path.text)} lies outside the folder that imports may read", path.span)
        if not os.path.isfile(name):
            hint = "a path starts from the folder of the file that imports"
            raise self.scope.fail(f"there is no file {quoted(name)}", path.span, hint)
        return os.path.join(".", name) if name == "-" else name

    def _read(self, path: Name) -> Unit | Document:
        session, name = self.session, self._locate(path)
        real, place = os.path.realpath(name), self.draft.source.at(path.span)
        if real in session.open:
            cycle = [*session.open.values()][[*session.open].index(real) :]
            message = f"the imports form a cycle: {round_trip([shown for shown, _ in cycle])}"
            self.draft.problems.append(Problem("cycle", message, [*(at for _, at in cycle[1:] if at), place]))
            raise Reported
        if real not in session.units:
            limits.require(len(session.open), limits.IMPORTS, "the nesting of imports", place)
            session.open[real], session.units[real] = (name, place), None
            try:
                session.units[real] = self._open(name)
            except LimitError:
                raise
            except ModelError as error:
                here = self.draft.source.at(path.span, "imported here")
                for problem in error.problems:
                    places = problem.places if problem.kind == "cycle" else (*problem.places, here)
                    self.draft.problems.append(Problem(problem.kind, problem.message, places, problem.hint))
            except Error as error:
                self.scope.fail(str(error), path.span)
            finally:
                del session.open[real]
        if (imported := session.units[real]) is None:
            raise Reported
        session.sources[os.path.abspath(name)] = (imported.draft if isinstance(imported, Unit) else imported).source
        return imported

    def _open(self, name: str) -> Unit | Document:
        options = self.session.options
        source = options.imports.get(os.path.abspath(name)) or read_source(name)
        foreign = options.read_foreign and options.read_foreign(source, options._replace(constants={}))
        imported = foreign or Unit(source, self.session, os.path.dirname(name))
        if isinstance(imported, Unit) and imported.has_model:
            imported.whole()
        elif isinstance(imported, Unit):
            imported.draft.warn_of_doubts()  # about its constants
        if problems := imported.draft.problems if isinstance(imported, Unit) else imported.problems:
            raise ModelError(problems)
        return imported

    def _import(self, statement: ast.Import) -> None:
        items = [(name, head) for name, head in statement.items if self._is_new(name)]
        self.library.update((name.text, None) for name, _ in items)
        try:
            imported = self._read(statement.path)
            for name, head in items:
                self.library[name.text] = (
                    self._as_component(imported, name, head) if head else self._named_in(imported, name)
                )
        except Reported:
            self.draft.pass_over()

    def _named_in(self, imported: Unit | Document, name: Name) -> Component | None:
        library = imported.library if isinstance(imported, Unit) else {}
        if name.text not in library:
            whole = f"to use its whole model, name the ports: import {name.text}(outputs | inputs) from ..."
            hint = suggestion(name.text, library) or (f"it has {listing(library)}" if library else whole)
            raise self.scope.fail(f"that file has no component {quoted(name.text)}", name.span, hint)
        return library[name.text]

    def _as_component(self, imported: Unit | Document, name: Name, head: ast.Head) -> Component:
        """A whole model, whose inputs are roots that lose their priors."""
        outputs, inputs = self.scope.names(head.outputs), self.scope.names(head.inputs)
        network: Network = imported.whole().network if isinstance(imported, Unit) else imported.modelled()
        uses = imported.whole().uses if isinstance(imported, Unit) else {}
        if network.factors:
            hint = "a component has a table for each variable, and factors are no tables"
            raise self.scope.fail("that model is a Markov network, which cannot be a component", name.span, hint)
        if (
            isinstance(imported, Document)
            and imported.asked
            and (imported.asked.given or imported.asked.likelihood or imported.asked.do)
        ):
            warn(f"{self.draft.source.at(name.span)}: that net was stored with evidence, which its uses do not have")
        ports = {port.text: port for port in (*outputs, *inputs)}
        for port in (*outputs, *inputs):
            if ports[port.text] is not port or not outputs:
                raise self.scope.fail(f"{quoted(port.text)} is a port twice, or there is no output", port.span)
            if port.text not in network.states:
                hint = suggestion(port.text, network.states) or f"it has {listing(network.states) or 'no variables'}"
                raise self.scope.fail(f"that model has no variable {quoted(port.text)}", port.span, hint)
        supplied = {port.text for port in inputs}
        used = {variable.text for use in uses.values() for variable in use.outputs}
        for port in inputs:
            if port.text in used or (parents := network.parents()[port.text]):
                why = "is the output of a use" if port.text in used else f"has the parents {listing(parents)}"
                raise self.scope.fail(f"an input must be a root, and {quoted(port.text)} {why}", port.span)
        if lacking := [
            v for v in network.states if v not in network.definitions and v not in used and v not in supplied
        ]:
            raise self.scope.fail(f"that model has no table for {listing(lacking)}", name.span)
        network = network._replace(
            definitions={v: rest for v, rest in network.definitions.items() if v not in supplied},
            experience={v: cases for v, cases in network.experience.items() if v not in supplied},
        )
        size = size_of_use(network, (*outputs, *inputs), uses)
        source = self.draft.source
        return Component(
            name.text,
            tuple(port.text for port in outputs),
            tuple(port.text for port in inputs),
            network,
            uses,
            source.at(name.span, "the component is imported here"),
            lambda port: source.at(ports[port].span, "the port is named here"),
            size,
            imported.whole().depth if isinstance(imported, Unit) else 1,
        )
