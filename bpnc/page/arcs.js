// The shape of an arc: straight stretches, with their corners rounded.

const CLEARANCE = 2; // between a card and the arcs that end at it
const CORNER = 14;
const BERTH = 6; // between a card and the arcs that pass it

export const middleOf = ([left, top, width, height]) => [left + width / 2, top + height / 2];

const along = (from, to, share) => from.map((x, axis) => x + share * (to[axis] - x));
const lengthOf = (from, to) => Math.hypot(to[0] - from[0], to[1] - from[1]);
const written = (point) => point.map(Math.round).join(" ");

// Where the line from the middle of a place toward a point leaves the place.
function rim(place, toward) {
  const middle = middleOf(place);
  const reaches = [0, 1].map((axis) => Math.abs(toward[axis] - middle[axis]) / (place[axis + 2] / 2 + CLEARANCE));
  return along(middle, toward, 1 / Math.max(1, ...reaches));
}

// A stretch misses a place only if it passes beside it, above or below it, or has all its corners on one side.
function meets(start, end, place) {
  const [x, y] = middleOf(place);
  const [reachX, reachY] = [place[2] / 2 + BERTH, place[3] / 2 + BERTH];
  if (Math.min(start[0], end[0]) > x + reachX || Math.max(start[0], end[0]) < x - reachX) return false;
  if (Math.min(start[1], end[1]) > y + reachY || Math.max(start[1], end[1]) < y - reachY) return false;
  const [across, down] = [end[0] - start[0], end[1] - start[1]];
  const offLine = Math.abs(across * (y - start[1]) - down * (x - start[0]));
  return offLine <= Math.abs(across) * reachY + Math.abs(down) * reachX;
}

// The turns that an arc needs: from each, it goes to the last one that it can reach without meeting an obstacle.
export function pulledTaut(from, turns, to, obstacles) {
  const points = [middleOf(from), ...turns, middleOf(to)];
  const needed = [];
  for (let start = 0; start < points.length - 1; ) {
    let end = points.length - 1;
    while (end > start + 1 && obstacles.some((place) => meets(points[start], points[end], place))) end--;
    needed.push(points[end]);
    start = end;
  }
  return needed.slice(0, -1);
}

// The data of an SVG path from one place to another, and a point for its label. The long arcs of one parent may run
// together, so the label is on the last stretch.
export function arcShape(from, turns, to) {
  const points = [rim(from, turns[0] ?? middleOf(to)), ...turns, rim(to, turns.at(-1) ?? middleOf(from))];
  const corners = turns.map((turn, at) => {
    const [entry, exit] = [points[at], points[at + 2]].map((other) =>
      along(turn, other, Math.min(0.5, CORNER / lengthOf(turn, other))),
    );
    return `L${written(entry)}Q${written(turn)} ${written(exit)}`;
  });
  return {
    path: `M${written(points[0])}${corners.join("")}L${written(points.at(-1))}`,
    labelAt: written(along(points.at(-2), points.at(-1), 0.5)),
  };
}
