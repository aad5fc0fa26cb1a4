// A drawing of cards, arcs and groups that fold, on a canvas.

import { arcShape, middleOf, pulledTaut } from "./arcs.js";
import { Canvas } from "./canvas.js";
import { element, position, shape, write } from "./dom.js";
import { arrange } from "./nesting.js";

function contains([left, top, width, height], [x, y]) {
  return left <= x && x <= left + width && top <= y && y <= top + height;
}

export class Diagram {
  // `names` has the order in which the keyboard reaches the cards.
  constructor(frame, { groups, cards, arcs }, names) {
    this.canvas = new Canvas(frame);
    this.groups = groups.map((group) => ({ ...group, isOpen: true, hides: [] }));
    this.cards = new Map(cards.map((card) => [card.name, card]));
    this.onArranged = () => {};
    for (const name of names) {
      for (const group of this.around(name)) {
        if (!group.element) this.addFrame(group);
        if (!group.outputs.includes(name)) group.hides.push(name);
      }
      this.cards.get(name).element = element(this.canvas.sheet, "section", "card");
    }
    const svg = frame.querySelector("svg");
    this.arcs = arcs.map((arc) => ({ ...arc, line: shape(svg, "path") }));
    // The labels come last, so that no arc is drawn over one.
    for (const arc of this.arcs) {
      arc.line.classList.toggle("dashed", Boolean(arc.dashed));
      if (!arc.strength) continue;
      arc.line.style.setProperty("--strength", arc.strength.share);
      arc.label = shape(svg, "text");
      arc.label.textContent = arc.strength.text;
    }
    this.arrange();
  }

  // All the groups but the first, which is the whole graph.
  get uses() {
    return this.groups.slice(1);
  }

  // The uses that a card lies in, from the outside in.
  around(name) {
    const groups = [];
    for (let at = this.cards.get(name).group; at; at = this.groups[at].outer) groups.unshift(this.groups[at]);
    return groups;
  }

  addFrame(group) {
    group.element = element(this.canvas.sheet, "div", "group");
    group.element.dataset.group = group.name;
    group.button = element(group.element, "button", "fold");
    element(group.button, "span", "name", group.name);
    group.count = element(group.button, "span", "count");
    group.button.addEventListener("click", () => this.toggle(group));
  }

  drawArc({ ends, way, line, label }, allPlaces) {
    const { places, moves, covers } = this.arranged;
    const [parentsCover, childsCover] = ends.map((name) => covers[this.cards.get(name).group]);
    const isFoldedAway = Boolean(parentsCover) && parentsCover === childsCover;
    for (const part of [line, label]) part?.classList.toggle("folded-away", isFoldedAway);
    if (isFoldedAway) return;
    const inOpenGroups = way.filter(([group]) => moves[group]);
    const turns = inOpenGroups.map(([group, ...point]) => moves[group](point));
    // The last turn before an open group is above its middle, and is moved to above where the arc enters.
    for (let at = turns.length - 1; at > 0; at--) {
      if (inOpenGroups[at - 1][0] !== inOpenGroups[at][0]) turns[at - 1][0] = turns[at][0];
    }
    const [from, to] = [parentsCover ?? places.get(ends[0]), childsCover ?? places.get(ends[1])];
    // What lies round an end, or in it, is not in the arc's way.
    const isObstacle = (place) => [from, to].every((end) => !contains(place, middleOf(end)) && !contains(end, place));
    const between = allPlaces.filter((place) => place[1] < to[1] + to[3] && place[1] + place[3] > from[1]);
    const { path, labelAt } = arcShape(from, pulledTaut(from, turns, to, between.filter(isObstacle)), to);
    line.setAttribute("d", path);
    label?.setAttribute("transform", `translate(${labelAt})`);
  }

  arrange() {
    const focused = document.activeElement;
    this.arranged = arrange(this.groups, this.cards);
    const { places, frames, bounds } = this.arranged;
    const put = (holder, place) => {
      holder.hidden = !place;
      if (place) position(holder, place);
    };
    for (const [name, card] of this.cards) put(card.element, places.get(name));
    this.uses.forEach((group, at) => {
      put(group.element, frames[at + 1]);
      group.button.setAttribute("aria-expanded", group.isOpen);
    });
    const allPlaces = [...places.values(), ...frames.filter(Boolean)];
    for (const arc of this.arcs) this.drawArc(arc, allPlaces);
    this.canvas.bounds = bounds;
    // Not every browser gives the focus to a button that is clicked, so it may have been on a card that is now hidden.
    const hiddenCard = [...this.cards.values()].find((card) => card.element.hidden && card.element.contains(focused));
    const hiddenUse = this.uses.find((group) => group.element.hidden && group.button === focused);
    if (hiddenCard || hiddenUse) {
      const around = this.around(hiddenCard?.name ?? hiddenUse.hides[0]);
      around.find((group) => !group.isOpen).button.focus({ preventScroll: true });
    }
    this.onArranged();
  }

  // The middle of the group's heading stays where it is on the screen.
  toggle(group) {
    const anchor = () => [group.element.offsetLeft + group.element.offsetWidth / 2, group.element.offsetTop];
    const before = anchor();
    group.isOpen = !group.isOpen;
    this.arrange();
    const after = anchor();
    const { x, y, scale } = this.canvas.view;
    this.canvas.move(x - scale * (after[0] - before[0]), y - scale * (after[1] - before[1]));
  }

  setAllOpen(isOpen) {
    for (const group of this.uses) group.isOpen = isOpen;
    this.arrange();
  }

  // Unfolds what hides a card, and brings it to the middle.
  reveal(name) {
    if (!this.arranged.places.has(name)) {
      for (const group of this.around(name)) group.isOpen = true;
      this.arrange();
    }
    this.canvas.centre(this.arranged.places.get(name));
  }

  // The place of a card, or of the folded group that hides it.
  placeOf(name) {
    return this.arranged.places.get(name) ?? this.arranged.covers[this.cards.get(name).group];
  }

  // A folded group says how many cards it hides, or how many of those are observed or sought.
  describeGroups(isObserved, isSought) {
    for (const { hides, count } of this.uses) {
      const [observed, sought] = [isObserved, isSought].map((holds) => hides.filter(holds).length);
      let text = `${hides.length} more`;
      if (observed) text = `${observed} observed`;
      if (sought) text = `${sought} found`;
      write(count, text);
      count.classList.toggle("marked", observed + sought > 0);
    }
  }
}
