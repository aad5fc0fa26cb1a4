// The page: its state, which is the evidence and one selected variable, and what redraws it.

import { Canvas, element } from "./canvas.js";
import { Engine } from "./engine.js";
import { number, percent, probability, showAdvice, showDefinition } from "./panel.js";
import { summarize, summaryLines } from "./summary.js";

const byId = (id) => document.getElementById(id);
const model = JSON.parse(byId("model").textContent);
const engine = new Engine(model);
const prior = engine.answer(new Map());
const canvases = { graph: new Canvas(byId("graph"), model.graph), tree: new Canvas(byId("tree"), model.tree) };
const named = new Map(model.variables.map((variable) => [variable.name, variable]));
const tables = new Map(model.plans.flatMap((plan) => plan.boxes.map((box, slot) => [box, plan.tables[slot]])));
let evidence = new Map();
let selected = null;
let view = "graph";
let answer = prior;

const spelt = (variable, state) => `${variable.name} = ${variable.states[state]}`;

function addCard(variable) {
  const card = canvases.graph.card(variable.place, variable.kind);
  card.dataset.variable = variable.name;
  card.setAttribute("aria-label", variable.name);
  if (variable.colour) card.style.setProperty("--author", variable.colour);
  const heading = element(card, "button", "heading", variable.title || variable.name);
  heading.title = `${variable.name}: show how it is defined`;
  heading.addEventListener("click", () => select(variable));
  const rows = variable.states.map((state, index) => {
    const button = element(card, "button", "row");
    button.dataset.state = state;
    button.addEventListener("click", () => observe(variable, index));
    const [bar, tick, name, change, value] = ["bar", "tick", "name", "change", "value"].map((part) =>
      element(button, "span", part),
    );
    name.textContent = state;
    tick.style.left = `${100 * prior.marginals.get(variable)[index]}%`;
    return { button, bar, change, value };
  });
  const payoff = variable.payoffs && element(card, "div", "payoff");
  return { card, rows, payoff, summary: variable.ends && element(card, "div", "summary") };
}

function addWiring({ name, atoms, place }) {
  const card = canvases.tree.card(place, "wiring");
  element(card, "div", "heading", name);
  for (const atom of atoms) element(card, "div", "atom", atom).title = atom;
  return { card, atoms };
}

const cards = new Map(model.variables.map((variable) => [variable, addCard(variable)]));
const wirings = model.wirings.map(addWiring);

// Text that stays the same is left alone, so that the browser does not lay it out again.
function write(holder, text) {
  if (holder.textContent !== text) holder.textContent = text;
}

function drawSummary(variable, holder) {
  const summary = answer && summarize(variable.ends, answer.marginals.get(variable));
  const text = summary ? summaryLines(summary).join("\n") : "";
  write(holder, text);
  holder.title = text; // a long line is cut short in the card
  if (summary) holder.dataset.summary = JSON.stringify(summary);
  else delete holder.dataset.summary;
}

function drawVariable(variable, { card, rows, payoff, summary }) {
  card.classList.toggle("observed", evidence.has(variable) || engine.stored.weights.has(variable.box));
  if (summary) drawSummary(variable, summary);
  if (payoff) {
    const mean = answer?.beliefs[variable.box].reduce((sum, share, cell) => sum + share * variable.payoffs[cell], 0);
    payoff.textContent = answer ? `expected ${number(mean)}` : "";
  }
  rows.forEach(({ button, bar, change, value }, state) => {
    const share = answer?.marginals.get(variable)[state];
    const before = prior.marginals.get(variable)[state];
    const points = answer && !evidence.has(variable) ? Math.round(100 * Math.abs(share - before) + 1e-9) : 0;
    button.setAttribute("aria-pressed", evidence.get(variable) === state);
    if (answer) button.dataset.probability = share;
    else delete button.dataset.probability;
    button.title = `${spelt(variable, state)}: ${answer ? number(share) : "no answer"}, and ${number(before)} at first`;
    bar.style.width = `${(100 * (share ?? 0)).toFixed(1)}%`;
    write(value, answer ? percent(share) : "");
    write(change, points ? `${share > before ? "▲" : "▼"}${points}` : "");
  });
}

function drawStatus() {
  let text = "Click a state to observe it, and click it again to clear it.";
  if (!answer) {
    const findings = [...engine.conflict(evidence)].map((finding) => spelt(...finding));
    const verdict = findings.length > 1 ? "cannot hold together" : "can never hold";
    text = `This evidence is impossible: ${findings.join(" and ")} ${verdict}.`;
  } else if (evidence.size) text = `The evidence has probability ${probability(answer.log)}.`;
  if (model.stored.text) text = `This page starts from ${model.stored.text}. ${text}`;
  byId("status").textContent = text;
  byId("status").dataset.logEvidence = answer ? answer.log : "";
  byId("findings").replaceChildren();
  for (const [variable, state] of evidence) {
    const chip = element(byId("findings"), "button", "chip", `${spelt(variable, state)} ×`);
    chip.title = "Clear this finding";
    chip.addEventListener("click", () => observe(variable, state));
  }
  byId("clear").hidden = !evidence.size;
  byId("key").hidden = !evidence.size || !answer;
  document.body.classList.toggle("impossible", !answer);
  document.body.classList.toggle("updated", Boolean(evidence.size && answer));
}

function drawDefinition() {
  if (!selected) return;
  const parents = selected.parents.map((name) => named.get(name));
  showDefinition(byId("definition"), selected, parents, selected.payoffs ?? tables.get(selected.box), evidence);
}

function drawAdvice() {
  const target = engine.variables[byId("target").value];
  showAdvice(byId("advice"), target && answer && engine.advice(evidence, target, answer.marginals), reveal);
}

function draw() {
  answer = engine.answer(evidence);
  for (const [variable, parts] of cards) drawVariable(variable, parts);
  drawStatus();
  drawDefinition();
  drawAdvice();
}

function commit() {
  const pairs = [...evidence].map(([variable, state]) => [variable.name, variable.states[state]]);
  draw();
  // A page inside a notebook has no address of its own.
  if (location.protocol !== "about:") history.replaceState(null, "", `#${new URLSearchParams(pairs)}`);
}

function observe(variable, state) {
  if (evidence.get(variable) === state) evidence.delete(variable);
  else evidence.set(variable, state);
  commit();
}

function readAddress() {
  const unknown = [];
  evidence = new Map();
  for (const [name, state] of new URLSearchParams(location.hash.slice(1))) {
    const index = named.get(name)?.states.indexOf(state) ?? -1;
    if (index < 0) unknown.push(`${name} = ${state}`);
    else evidence.set(named.get(name), index);
  }
  draw();
  if (unknown.length) byId("status").append(` The address also has ${unknown.join(", ")}, which this model lacks.`);
}

function select(variable) {
  selected = variable;
  for (const [own, { card }] of cards) card.classList.toggle("selected", own === variable);
  for (const { card, atoms } of wirings) card.classList.toggle("selected", atoms.includes(variable.name));
  for (const { line, ends } of canvases.graph.arcs) line.classList.toggle("selected", ends.includes(variable.name));
  drawDefinition();
}

function show(name) {
  view = name;
  for (const own of Object.keys(canvases)) {
    byId(own).hidden = own !== name;
    byId(`show-${own}`).setAttribute("aria-pressed", own === name);
  }
  byId("about-tree").hidden = name !== "tree";
}

function reveal(variable) {
  show("graph");
  select(variable);
  canvases.graph.centre(cards.get(variable).card);
  cards.get(variable).card.querySelector("button").focus({ preventScroll: true });
}

function search() {
  const wanted = byId("search").value.trim().toLowerCase();
  const matches = model.variables.filter(({ name, title }) => `${name}\n${title}`.toLowerCase().includes(wanted));
  for (const [variable, { card }] of cards) card.classList.toggle("dim", !matches.includes(variable));
  return matches.find(({ name }) => name.toLowerCase() === wanted) ?? matches[0];
}

engine.variables.forEach((variable, index) => {
  if (!variable.chosen) element(byId("target"), "option", "", variable.title || variable.name).value = index;
});
byId("about-strengths").hidden = !model.graph.arcs.some((arc) => arc.strength);
byId("target").addEventListener("change", drawAdvice);
byId("search").addEventListener("input", search);
byId("search").addEventListener("keydown", (event) => {
  const found = event.key === "Enter" && search();
  if (!found && event.key !== "Escape") return;
  event.preventDefault();
  byId("search").value = "";
  search();
  if (found) reveal(found);
});
byId("clear").addEventListener("click", () => {
  evidence.clear();
  commit();
});
byId("theme").addEventListener("click", () => {
  const { style } = document.documentElement;
  const isDark = style.colorScheme ? style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
});
for (const name of Object.keys(canvases)) byId(`show-${name}`).addEventListener("click", () => show(name));
for (const button of document.querySelectorAll("[data-key]")) {
  button.addEventListener("click", () => canvases[view].press(button.dataset.key));
}
document.addEventListener("keydown", (event) => {
  if (event.target.matches("input, select") || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === "/") byId("search").focus();
  if (event.key === "/" || (!event.target.closest("aside") && canvases[view].press(event.key))) event.preventDefault();
});
window.addEventListener("hashchange", readAddress);
readAddress();
