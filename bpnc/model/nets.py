"""A model's net: checking, compiling, proving, drawing and writing it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

from bpnc.base import arguments
from bpnc.base.files import FilePath, extension
from bpnc.base.names import quoted
from bpnc.base.output import descriptor_of, write_file
from bpnc.engine.question import names_in, order_of
from bpnc.errors import UsageError
from bpnc.model.core import Core

if TYPE_CHECKING:
    from bpnc.engine.check import Report
    from bpnc.net.derivation import Derivation
    from bpnc.net.graph import Net
    from bpnc.queries.compilation import Compilation
    from bpnc.queries.interpret import Interpretation
    from bpnc.queries.marginal import Marginals
    from bpnc.runtime.budget import Options


class Nets(Core):
    def check(self) -> Report:
        """Check correctness, the Bayesian conditions, the tables and, if there is one, the certificate.

        Returns:
            A `Report`.

        >>> bpnc.example("lawn").check().ok
        True
        """
        return self._subject.report

    def compile(
        self,
        stage: str = "factorized",
        *,
        show: Sequence[str] = (),
        order: Sequence[str] = (),
        effort: float = 1,
        trivial: bool = False,
    ) -> Compilation:
        """Run the pipeline.

        Args:
            stage: How far: lowered, normal, hidden or factorized.
            show: The atoms to have as conclusions.
            order: The atoms to close first, in this order.
            effort: How many times longer than usual to search for an order.
            trivial: Factorize into a single wiring.

        Returns:
            A `Compilation`.

        >>> bpnc.example("lawn").compile().width
        2
        """
        from bpnc.queries.compilation import compile_to

        return compile_to(self._subject, stage, show, order, effort, trivial)

    def _net_at(self, stage: str | None, show: Sequence[str], order: Sequence[str], default: str | None) -> Net:
        """The net at a stage. With none named, it is the earliest at which `show` and `order` have an effect."""
        show, order = names_in(show, self._subject.atoms), order_of(order, self._subject.atoms)
        if stage is not None:
            arguments.instance(stage, str, "the stage")
        if stage is None and (show or order):
            stage = "factorized" if order or (default is None and self.net.is_factorized()) else "hidden"
        if stage := stage or default:
            return self.compile(stage, show=show, order=order).net
        self._subject.require_correct()
        return self.net

    def eval(
        self, method: str | None = None, *, show: Sequence[str] = (), **options: Unpack[Options]
    ) -> Interpretation:
        """The interpretation of the net, as a table over its conclusions.

        Args:
            method: links, joint or factorized.
            show: The atoms to have as conclusions. By default the net stays as it is written.
            options: As in `marginals`.

        Returns:
            An `Interpretation`.

        >>> bpnc.example("lawn").eval(show=["Wet"]).values.round(3).tolist()
        [0.687, 0.313]
        """
        from bpnc.queries.interpret import interpret

        return interpret(self._subject, self._net_at(None, show, (), None), method, options)

    def prove(self, stage: str | None = None, *, show: Sequence[str] = (), order: Sequence[str] = ()) -> Derivation:
        """A derivation of the net in the sequent calculus.

        Args:
            stage: As in `compile`. By default the net stays as it is written.
            show: The atoms to have as conclusions.
            order: The atoms to close first, in this order.

        Returns:
            A `Derivation`.

        >>> bpnc.example("lawn").prove(show=["Wet"]).to_json()["conclusion"]
        ['Wet+']
        """
        from bpnc.net.derivation import sequentialize

        return sequentialize(self._net_at(stage, show, order, None))

    def dot(
        self,
        view: str = "net",
        *,
        stage: str | None = None,
        show: Sequence[str] = (),
        order: Sequence[str] = (),
        posteriors: Marginals | None = None,
    ) -> str:
        """A picture, as Graphviz source.

        Args:
            view: net, dag or cliques.
            stage: As in `compile`.
            show: The atoms to have as conclusions.
            order: The atoms to close first, in this order.
            posteriors: What `marginals` gave, to show as bars in the view dag.

        Returns:
            The source.

        >>> bpnc.example("lawn").dot("dag").startswith("digraph")
        True
        """
        from bpnc.queries.marginal import Marginals
        from bpnc.render import dot, netview

        arguments.instance(view, str, "the view")
        if posteriors is not None:
            arguments.instance(posteriors, Marginals, "posteriors", "what `marginals` returns")
        if stage is not None:
            arguments.instance(stage, str, "the stage")
        if view == "dag":
            return dot.dag(self._subject.network, self.parents, posteriors)
        if view == "cliques":
            if stage not in (None, "factorized"):
                raise UsageError("only the stage `factorized` has cliques")
            return dot.cliques(self.name, self.compile(show=show, order=order).wirings)
        if view != "net":
            raise UsageError(f"unknown view {quoted(view)}: use net, dag or cliques")
        as_written = stage == "lowered" and self._subject.document.net is not None  # it need not be correct
        return netview.draw(self.name, self.net if as_written else self._net_at(stage, show, order, "normal"))

    def text(self, format: str = "bn") -> str:
        """The network in another format.

        Args:
            format: bn, json, bif, xmlbif, net, xdsl or uai.

        Returns:
            The text of the file.

        >>> bpnc.example("lawn").text().splitlines()[0]
        'network Lawn'
        """
        from bpnc.queries.convert import as_text

        return as_text(self._subject, format)

    def convert(self, path: FilePath, format: str | None = None) -> None:
        """Write the network to a file, whole or not at all.

        Args:
            path: The file. `-` is standard output.
            format: As in `text`. By default it is that of the extension.

        Returns:
            Nothing.

        >>> bpnc.example("lawn").convert("lawn.bn")
        """
        if format is not None:
            arguments.instance(format, str, "the format")
        write_file(path, self.text(format or extension(path) or ("" if descriptor_of(path) is None else "bn")))
