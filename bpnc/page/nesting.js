// Where everything goes when some groups are open. Each group comes laid out with those inside it folded, and its
// layout is stretched where one of them needs more room. A place is [left, top, width, height].

const PADDING = 10; // of a group's frame, as in drawing.py
const HEADING = 26;
const MARGIN = 24;

// A function that moves the points of one axis apart, so that each span grows by its factor at least. As nothing
// shrinks, and nothing changes its order, what did not overlap still does not.
function stretching(spans) {
  const edges = [...new Set(spans.flatMap(({ from, to }) => [from, to]))].sort((one, other) => one - other);
  const pieces = edges.slice(1).map((to, at) => {
    const from = edges[at];
    const covering = spans.filter((span) => span.from <= from && to <= span.to);
    return { from, to, growth: Math.max(1, ...covering.map(({ factor }) => factor)) - 1 };
  });
  return (x) => pieces.reduce((moved, { from, to, growth }) => moved + growth * Math.max(0, Math.min(x, to) - from), x);
}

// From the inside out: the size of each group, and how an open one is stretched along each axis.
function measure(groups) {
  const measures = [];
  const spans = groups.map(() => [[], []]);
  for (let number = groups.length - 1; number >= 0; number--) {
    const { outer, place, bounds, isOpen } = groups[number];
    if (!isOpen) {
      measures[number] = { size: place.slice(2) };
      continue;
    }
    const stretch = spans[number].map(stretching);
    const inside = [0, 1].map((axis) => stretch[axis](bounds[axis] + bounds[axis + 2]) - stretch[axis](bounds[axis]));
    const size = [inside[0] + 2 * PADDING, inside[1] + 2 * PADDING + HEADING];
    measures[number] = { stretch, inside, size };
    if (outer === null) continue;
    size[0] = Math.max(size[0], place[2]); // for its name
    for (const axis of [0, 1]) {
      const [from, length] = [place[axis], place[axis + 2]];
      spans[outer][axis].push({ from, to: from + length, factor: size[axis] / length });
    }
  }
  return measures;
}

// A thing of this size, in the middle of what has become of its place.
function centred(move, [left, top, width, height], size) {
  const [start, end] = [move([left, top]), move([left + width, top + height])];
  return [(start[0] + end[0] - size[0]) / 2, (start[1] + end[1] - size[1]) / 2, ...size].map(Math.round);
}

// A folded group shows its outputs side by side.
function placeOutputs(outputs, [left, top, width], cardsByName, places) {
  const sizes = outputs.map((name) => cardsByName.get(name).place.slice(2));
  let x = left + (width - sizes.reduce((sum, size) => sum + size[0] + PADDING, -PADDING)) / 2;
  outputs.forEach((name, at) => {
    places.set(name, [Math.round(x), top + HEADING, ...sizes[at]]);
    x += sizes[at][0] + PADDING;
  });
}

// The `places` of the cards and the `frames` of the groups that can be seen. For each group, `moves` takes a point of
// its layout to the sheet if it is open, and otherwise `covers` has the frame of the folded group that it is or lies in.
export function arrange(groups, cardsByName) {
  const measures = measure(groups);
  const [places, frames, moves, covers] = [new Map(), [], [], []];
  groups.forEach(({ outer, place, bounds, outputs, isOpen }, number) => {
    if (outer !== null && covers[outer]) {
      covers[number] = covers[outer];
      return;
    }
    const { stretch, inside, size } = measures[number];
    const frame = outer === null ? [0, -HEADING, ...size] : centred(moves[outer], place, size);
    frames[number] = frame;
    if (isOpen) {
      const corner = [frame[0] + (size[0] - inside[0]) / 2, frame[1] + HEADING + PADDING];
      moves[number] = (point) => point.map((x, axis) => corner[axis] + stretch[axis](x) - stretch[axis](bounds[axis]));
    } else {
      covers[number] = frame;
      placeOutputs(outputs, frame, cardsByName, places);
    }
  });
  for (const [name, { group, place }] of cardsByName) {
    if (moves[group]) places.set(name, centred(moves[group], place, place.slice(2)));
  }
  const bounds = [PADDING - MARGIN, PADDING - MARGIN, ...measures[0].inside.map((length) => length + 2 * MARGIN)];
  return { places, frames, moves, covers, bounds };
}
