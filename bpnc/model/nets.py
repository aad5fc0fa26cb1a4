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
        """Check correctness, the Bayesian conditions, the tables and, if there is one, the certificate."""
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
        """Run the pipeline up to `stage`. `order` may be a prefix, and `trivial` asks for a single wiring."""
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
        """The interpretation of the net as written, or of the net that concludes exactly `show`."""
        from bpnc.queries.interpret import interpret

        return interpret(self._subject, self._net_at(None, show, (), None), method, options)

    def prove(self, stage: str | None = None, *, show: Sequence[str] = (), order: Sequence[str] = ()) -> Derivation:
        """A derivation in the sequent calculus of the net as written, or of the net at `stage`."""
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
        """Graphviz source for the `net`, the `dag` (with `posteriors` as bars) or the `cliques`."""
        from bpnc.queries.marginal import Marginals
        from bpnc.render import dot, netview

        arguments.instance(view, str, "the view")
        if posteriors is not None:
            arguments.instance(posteriors, Marginals, "posteriors", "what `marginals` returns")
        if stage is not None:
            arguments.instance(stage, str, "the stage")
        if view == "dag":
            return dot.dag(self.name, self.parents, posteriors)
        if view == "cliques":
            if stage not in (None, "factorized"):
                raise UsageError("only the stage `factorized` has cliques")
            return dot.cliques(self.name, self.compile(show=show, order=order).wirings)
        if view != "net":
            raise UsageError(f"unknown view {quoted(view)}: use net, dag or cliques")
        as_written = stage == "lowered" and self._subject.document.net is not None  # it need not be correct
        return netview.draw(self.name, self.net if as_written else self._net_at(stage, show, order, "normal"))

    def text(self, format: str = "bn") -> str:
        """The network in another format."""
        from bpnc.queries.convert import as_text

        return as_text(self._subject, format)

    def convert(self, path: FilePath, format: str | None = None) -> None:
        """Write the network atomically, by default in the format of the path's extension."""
        if format is not None:
            arguments.instance(format, str, "the format")
        write_file(path, self.text(format or extension(path) or ("" if descriptor_of(path) is None else "bn")))
