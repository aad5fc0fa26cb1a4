"""Graphviz: the network and the clique tree, and running `dot`."""

from __future__ import annotations

import shutil
import subprocess
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from bpnc.base import progress
from bpnc.base.files import FilePath, extension
from bpnc.base.output import write_file
from bpnc.base.units import format_share, format_small
from bpnc.errors import Error, UsageError
from bpnc.formats.xmltree import escape
from bpnc.network import Decision, Families, Network
from bpnc.render.pictures.figure import shown

if TYPE_CHECKING:
    from bpnc.inspection.compilation import Wiring
    from bpnc.queries.marginal import Marginals

FONT = "Times"
BLUE, RED, SHADE, CREAM = "#1f4e9c", "#b3261e", "#eceff4", "#fdf6e3"
_AMBER, _PALE_AMBER, _PALE_BLUE, _PALE_RED = "#c98a12", "#f6dfb2", "#dfe9f7", "#f9e0dc"
_PICTURES = ("svg", "png", "pdf")
_BAR = 70


def text(name: str) -> str:
    """A name inside an HTML-like label. Graphviz reads backslash escapes even there."""
    return escape(shown(name)).replace("\\", "\\\\").replace("]", "&#93;") or " "


def graph(name: str, settings: str, lines: Iterable[str]) -> str:
    title = "".join(character if character.isalnum() else "_" for character in name[:80]) or "bpnc"
    fonts = f'  node [fontname="{FONT}"]; edge [fontname="{FONT}"];'
    return "\n".join([f'digraph "{title}" {{', f'  graph [fontname="{FONT}", {settings}];', fonts, *lines, "}\n"])


def _bar(value: float, colour: str) -> str:
    """A table of a full cell and an empty one. A cell of no width is left out."""
    full = round(value * _BAR)
    cells = [
        f'<TD FIXEDSIZE="TRUE" WIDTH="{width}" HEIGHT="9" BGCOLOR="{fill}"></TD>'
        for width, fill in ((full, colour), (_BAR - full, SHADE))
        if width
    ]
    return f'<TABLE BORDER="0" CELLSPACING="0" CELLPADDING="0"><TR>{"".join(cells)}</TR></TABLE>'


def _node_with_bars(variable: str, posteriors: Marginals) -> str:
    is_fixed = isinstance(posteriors.given.get(variable), str) or variable in posteriors.do
    background, colour = (_PALE_AMBER, _AMBER) if is_fixed else (SHADE, BLUE)
    heading = f"do({text(variable)})" if variable in posteriors.do else text(variable)
    rows = [f'<TR><TD COLSPAN="3" BGCOLOR="{background}"><B>{heading}</B></TD></TR>']
    for state, value in posteriors[variable].items():
        bar, number = _bar(value, colour), format_small(value, 3)
        rows.append(f'<TR><TD ALIGN="LEFT">{text(state)}</TD><TD>{bar}</TD><TD ALIGN="RIGHT">{number}</TD></TR>')
    table = f'<TABLE BORDER="1" CELLBORDER="0" CELLSPACING="0" CELLPADDING="3">{"".join(rows)}</TABLE>'
    return f"shape=plain, fontsize=12, label=<{table}>"


def _node(variable: str, shape: str, fill: str) -> str:
    return f'shape={shape}, style=filled, fillcolor="{fill}", height=0.4, label=<{text(variable)}>'


def _strength(share: float | None) -> list[str]:
    """A firm arc is thick, and a doubtful one thin and grey."""
    if share is None:
        return []
    colour = "black" if share >= 0.5 else "#888888"
    return [f'label=" {format_share(share)}", fontsize=10, penwidth={0.5 + 2 * share**2:.2f}, color="{colour}"']


def dag(network: Network, parents: Families, posteriors: Marginals | None) -> str:
    """The network. A variable that has a posterior shows it as bars, in amber if it is observed or set.

    A decision is a box, with dashed arcs from what is known then, and a utility is a diamond. An arc that has a
    strength shows it.
    """
    families = {**parents, **{name: utility.parents for name, utility in network.utilities.items()}}
    decisions = set(network.those(Decision))
    number = {variable: index for index, variable in enumerate(families)}
    lines = ["  edge [arrowsize=0.7];"]
    for variable, index in number.items():
        if posteriors and variable in posteriors:
            node = _node_with_bars(variable, posteriors)
        elif variable in network.utilities:
            node = _node(variable, "diamond", _PALE_RED)
        elif variable in decisions:
            node = _node(variable, "box", _PALE_BLUE)
        else:
            node = _node(variable, "ellipse", CREAM)
        lines.append(f"  v{index} [{node}];")
    for child, above in families.items():
        style = []
        if posteriors and child in posteriors.do:  # an intervention cuts these arcs
            style = ["style=dotted"]
        elif child in decisions:
            style = ["style=dashed"]
        for parent in above:
            settings = ", ".join(style + _strength(network.strengths.get((parent, child))))
            lines.append(f"  v{number[parent]} -> v{number[child]}{f' [{settings}]' if settings else ''};")
    return graph(network.name, "ranksep=0.4, nodesep=0.35", lines)


def _atoms(atoms: Sequence[str]) -> str:
    """Names in italics, four to a line."""
    names = [f"<I>{text(atom)}</I>" for atom in atoms]
    return ",<BR/>".join(", ".join(names[start : start + 4]) for start in range(0, len(names), 4)) or " "


def cliques(name: str, wirings: Sequence[Wiring]) -> str:
    """Each wiring with its atoms and boxes, and on each link the atoms that cross it. The root is lowest."""
    lines = [f'  node [shape=box, style="rounded,filled", fillcolor="{SHADE}"]; edge [arrowhead=none];']
    for wiring in wirings:
        # A wiring D1 has up to three nodes: D1 itself, sD1 for what it passes on, and cD1 for what it concludes.
        node = wiring.name
        label = f"<B>{node}</B><BR/>{_atoms(wiring.atoms)}"
        if wiring.boxes:
            label += f'<BR/><FONT POINT-SIZE="10" COLOR="#555555">boxes: {_atoms(wiring.boxes)}</FONT>'
        lines.append(f"  {node} [label=<{label}>];")
        lines += (f"  s{above} -> {node};" for above in wiring.inputs)
        if wiring.output:
            label = f"label=<{_atoms(wiring.output)}>, fontsize=11"
            lines += [f'  s{node} [style=solid, color="#888888", height=0.2, {label}];', f"  {node} -> s{node};"]
        if wiring.conclusions:
            label = f'label=<{_atoms(wiring.conclusions)}>, fontcolor="{BLUE}"'
            lines.append(f'  c{node} [shape=plaintext, height=0.3, style="", {label}];')
            lines.append(f'  {node} -> c{node} [color="{BLUE}", arrowhead=normal, arrowsize=0.7];')
    return graph(name, "ranksep=0.22, nodesep=0.3", lines)


def save(source: str, path: FilePath) -> None:
    """Write source to a .dot, .gv or .tex file, or the picture of Graphviz source to a .svg, .png or .pdf file."""
    kind = extension(path)
    if kind in ("dot", "gv", "tex", ""):
        write_file(path, source)
        return
    if kind not in _PICTURES:
        raise UsageError(f"cannot write .{kind}: use .dot, .tex, .svg, .png or .pdf")
    program = shutil.which("dot")
    if program is None:
        raise Error(
            f"writing .{kind} needs Graphviz, and its `dot` program is not on the PATH\n"
            "  help: apt install graphviz, brew install graphviz, or see https://graphviz.org/download/"
        )
    progress.begin("running Graphviz")
    command = [program, f"-T{kind}"]
    if kind == "png":
        command.append("-Gdpi=144")  # text is blurred at the usual 96
    done = subprocess.run(command, input=source.encode(), capture_output=True)
    if done.returncode or not done.stdout:
        raise Error(f"Graphviz failed: {done.stderr.decode(errors='replace').strip()[:500]}")
    write_file(path, done.stdout)
