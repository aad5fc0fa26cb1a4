"""Writing a model in another format."""

from __future__ import annotations

from bpnc import formats
from bpnc.base.names import counted, listing, quoted
from bpnc.engine.subject import Subject
from bpnc.errors import Error, UsageError, warn
from bpnc.network import Decision
from bpnc.queries.compilation import compile_to, expect_lines


def as_text(subject: Subject, format: str) -> str:
    """The network that the model denotes, as text. A stored net (`json`) is the model compiled."""
    target = formats.canonical_format(format)
    if target not in formats.WRITERS:
        raise UsageError(f"cannot write the format {quoted(format)}: use one of {', '.join(formats.WRITERS)}")
    document = subject.document
    if document.expectations and target != "bn":
        warn(f"only .bn holds expectations, so the result lacks {counted(len(document.expectations), 'expect line')}")
    if target == "json":
        return compile_to(subject, "factorized", (), ()).text()
    subject.require_bayesian()
    subject.require_numbers(every_table=False)
    decisions, boxes = subject.network.those(Decision), subject.boxes
    if inputs := [atom for atom in subject.atoms if atom not in boxes and atom not in decisions]:
        raise Error(f"the net is open in {listing(inputs)}, so it denotes no network. `compile -o` writes it as a net")
    if not subject.valuation.states:
        raise Error("the net has no atoms, so it denotes no network. `compile -o` writes it as a net")
    if target != "bn":
        return formats.write_network(str(target), subject.network)
    from bpnc.syntax import printer

    return printer.write(subject.network, expectations=expect_lines(subject))
