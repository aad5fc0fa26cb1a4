// The page: its state, which is the evidence, the pins and one selected variable, and what redraws it.

import { readAddress, writeAddress } from "./address.js";
import { Card, titleOf } from "./cards.js";
import { Decider } from "./decisions.js";
import { Diagram } from "./diagram.js";
import { byId, element } from "./dom.js";
import { Engine } from "./engine.js";
import { Overview } from "./overview.js";
import { showAdvice, showDefinition } from "./panel.js";
import { Pins } from "./pins.js";
import { showStatus } from "./status.js";
import { followTheme } from "./theme.js";

const MOST_ALWAYS_UNFOLDED = 20; // variables
const TABLE_IN_SIGHT = 160; // pixels, for a name and the first rows

followTheme(byId("theme"));
const model = JSON.parse(byId("model").textContent);
const named = new Map(model.variables.map((variable) => [variable.name, variable]));
const engine = new Engine(model);
const decider = model.choosing && new Decider(engine, model);

function solve(evidence) {
  const strategy = decider?.strategy(evidence);
  return { evidence, strategy, answer: engine.answer(evidence, strategy?.tables ?? new Map()) };
}

const withoutEvidence = solve(new Map());
let scene = null;
let selected = null;
let sought = new Set();
let view = "graph";

const graph = new Diagram(byId("graph"), model.graph, [...named.keys()]);
const overview = new Overview(byId("overview"), graph);
const cards = new Map();
for (const [name, variable] of named) {
  cards.set(variable, new Card(graph.cards.get(name).element, variable, { select, observe }));
}
const pins = new Pins(model.variables, { reveal, observe, pin });

const wiringNames = model.wirings.map(({ name }) => name);
const tree = new Diagram(byId("tree"), model.tree, wiringNames);
for (const { name, atoms } of model.wirings) {
  const card = tree.cards.get(name).element;
  element(card, "div", "heading", name);
  for (const atom of atoms) element(card, "div", "atom", atom).title = atom;
}
const diagrams = { graph, tree };

function isObserved(name) {
  return scene.evidence.has(named.get(name)) || scene.stored.has(named.get(name).box);
}

function drawGroups() {
  graph.describeGroups(isObserved, (name) => sought.has(named.get(name)));
}

function drawAdvice() {
  const target = engine.variables[byId("target").value];
  showAdvice(target && scene.answer && engine.advice(scene.evidence, target, scene.answer), reveal);
}

function draw(evidence) {
  const solved = evidence.size ? solve(evidence) : withoutEvidence;
  scene = { ...solved, prior: withoutEvidence.answer, stored: engine.stored.weights };
  for (const card of cards.values()) card.draw(scene);
  pins.draw(scene);
  overview.markObserved(isObserved);
  drawGroups();
  showStatus(scene, engine, observe);
  if (selected) showDefinition(selected, scene, model);
  drawAdvice();
}

function commit(evidence) {
  draw(evidence);
  writeAddress(evidence, pins.pinned);
}

function observe(variable, state) {
  const evidence = new Map(scene.evidence);
  if (evidence.get(variable) === state) evidence.delete(variable);
  else evidence.set(variable, state);
  commit(evidence);
}

function pin(variable) {
  pins.toggle(variable);
  pins.draw(scene);
  writeAddress(scene.evidence, pins.pinned);
}

function followAddress() {
  const { evidence, pinned, unknown } = readAddress(named);
  pins.pinOnly(pinned);
  draw(evidence);
  if (unknown.length) byId("status").append(` The address also has ${unknown.join(", ")}, which this model lacks.`);
}

function select(variable) {
  selected = variable;
  for (const [other, { holder }] of cards) holder.classList.toggle("selected", other === variable);
  for (const { name, atoms } of model.wirings) {
    tree.cards.get(name).element.classList.toggle("selected", atoms.includes(variable.name));
  }
  for (const { line, ends } of graph.arcs) line.classList.toggle("selected", ends.includes(variable.name));
  showDefinition(variable, scene, model);
  // Pins may have pushed the table out of sight. On a phone it lies under the graph, which should stay in view.
  const aside = byId("definition").parentElement;
  const shortfall =
    byId("definition").getBoundingClientRect().top + TABLE_IN_SIGHT - aside.getBoundingClientRect().bottom;
  if (shortfall > 0 && !aside.contains(document.activeElement)) aside.scrollBy(0, shortfall);
}

function show(name) {
  view = name;
  document.body.dataset.view = name;
  for (const other of Object.keys(diagrams)) {
    byId(other).hidden = other !== name;
    byId(`show-${other}`).setAttribute("aria-pressed", other === name);
  }
}

function reveal(variable) {
  show("graph");
  select(variable);
  graph.reveal(variable.name);
  cards.get(variable).heading.focus({ preventScroll: true });
  document.querySelector("main").scrollIntoView({ block: "nearest" });
}

// Marks the variables whose names have the text of the search box, and gives the one that fits best.
function search() {
  const wanted = byId("search").value.trim().toLowerCase();
  const matches = model.variables.filter(({ name, title }) => `${name}\n${title}`.toLowerCase().includes(wanted));
  const matching = new Set(matches);
  for (const [variable, { holder }] of cards) holder.classList.toggle("dim", !matching.has(variable));
  pins.listOnly(matching);
  sought = wanted ? matching : new Set();
  drawGroups();
  return matches.find(({ name }) => name.toLowerCase() === wanted) ?? matches[0];
}

// Where a graph that does not fit is opened: at its first decision, or at the one variable that all the others lead to,
// as in a fault tree, or else at the one with the most arcs.
function mainVariable() {
  if (decider?.decisions.length) return decider.decisions[0].name;
  const arcCounts = new Map([...named.keys()].map((name) => [name, 0]));
  const leaves = new Set(named.keys());
  for (const { ends } of graph.arcs) {
    leaves.delete(ends[0]);
    for (const name of ends) arcCounts.set(name, arcCounts.get(name) + 1);
  }
  const candidates = [...(leaves.size === 1 ? leaves : named.keys())];
  return candidates.reduce((most, name) => (arcCounts.get(name) > arcCounts.get(most) ? name : most));
}

function openGraph() {
  graph.canvas.open(graph.placeOf(selected?.name ?? mainVariable()));
}

function listenToSearch() {
  byId("search").addEventListener("input", search);
  byId("search").addEventListener("keydown", (event) => {
    const match = event.key === "Enter" && search();
    if (!match && event.key !== "Escape") return;
    event.preventDefault();
    byId("search").value = "";
    search();
    if (match) reveal(match);
  });
}

function listenToControls() {
  byId("target").addEventListener("change", drawAdvice);
  byId("clear").addEventListener("click", () => commit(new Map()));
  byId("fold-all").addEventListener("click", () => {
    graph.setAllOpen(!graph.uses.every((group) => group.isOpen));
    openGraph();
  });
  for (const name of Object.keys(diagrams)) byId(`show-${name}`).addEventListener("click", () => show(name));
  for (const button of document.querySelectorAll("[data-key]")) {
    button.addEventListener("click", () => diagrams[view].canvas.press(button.dataset.key));
  }
  document.addEventListener("keydown", (event) => {
    if (event.target.matches("input, select") || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "/") {
      byId("search").focus();
      event.preventDefault();
    } else if (!event.target.closest("aside") && diagrams[view].canvas.press(event.key)) event.preventDefault();
  });
  window.addEventListener("hashchange", followAddress);
}

engine.variables.forEach((variable, index) => {
  if (!variable.chosen) element(byId("target"), "option", "", titleOf(variable)).value = index;
});
byId("about-strengths").hidden = !model.graph.arcs.some((arc) => arc.strength);
byId("about-options").hidden = !decider;
byId("about-decisions").textContent = model.aboutDecisions ?? "";
byId("fold-all").hidden = !graph.uses.length;
graph.canvas.onMoved = () => overview.drawWindow();
graph.onArranged = () => {
  overview.drawCards();
  byId("fold-all").textContent = graph.uses.every((group) => group.isOpen) ? "Fold all" : "Unfold all";
};
listenToSearch();
listenToControls();
followAddress();
const fitsUnfolded = graph.canvas.fitsReadably();
graph.setAllOpen(fitsUnfolded || named.size <= MOST_ALWAYS_UNFOLDED);
byId("list").open = !fitsUnfolded;
openGraph();
