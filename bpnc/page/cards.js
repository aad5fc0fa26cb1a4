// The card of a variable, in the graph or pinned beside it.
//
// It draws a scene: the `evidence`, the `answer` (null if that is impossible), the `prior` answer, the `strategy` if
// the page finds policies, and the variables that the page's stored evidence is on, by box.

import { element, publish, write } from "./dom.js";
import { change, complements, distinctly, number, percent, probability } from "./figures.js";
import { summarize, summaryLines } from "./summary.js";

export const titleOf = (variable) => variable.title || variable.name;
export const spelt = (variable, state) => `${variable.name} = ${variable.states[state]}`;

// Why a decision is made as it is.
export function verdict(variable, { evidence, answer, strategy, stored }) {
  if (evidence.has(variable)) return "Your choice";
  const policy = strategy?.policies.get(variable);
  if (!policy && (stored.has(variable.box) || variable.states.length === 1)) return "Already decided";
  if (!answer) return "";
  if (!policy) return "At random until you choose";
  if (policy.isImplied) return "Implied by the evidence";
  const taken = variable.states.filter((_, option) => answer.marginals.get(variable)[option] > 0);
  if (taken.length > 1) return `Depends on ${policy.needed.map(titleOf).join(", ")}`;
  return `${policy.unknownBoxes.length ? "Best beforehand" : "Best"}: ${taken[0]}`;
}

export class Card {
  // Scripts find each state once, so a pinned copy has other data attributes than the card in the graph.
  constructor(holder, variable, { select, observe }, isPinned = false) {
    this.holder = holder;
    this.variable = variable;
    this.publish = isPinned ? () => {} : publish;
    holder.classList.add(variable.kind);
    holder.dataset[isPinned ? "pinned" : "variable"] = variable.name;
    holder.setAttribute("aria-label", variable.name);
    if (variable.colour) holder.style.setProperty("--author", variable.colour);
    this.heading = element(holder, "button", "heading", titleOf(variable));
    this.heading.title = `${variable.name}: show how it is defined`;
    this.heading.addEventListener("click", () => select(variable));
    if (variable.chosen) this.caption = element(holder, "div", "caption");
    this.rows = variable.states.map((state, index) => {
      const row = { button: element(holder, "button", "row") };
      for (const part of ["bar", "tick", "name", "change", "value"]) row[part] = element(row.button, "span", part);
      row.name.textContent = state;
      this.publish(row.button, "state", state);
      row.button.addEventListener("click", () => observe(variable, index));
      return row;
    });
    if (variable.chosen) this.verdict = element(holder, "div", "verdict");
    if (variable.payoffs) this.payoff = element(holder, "div", "payoff");
    if (variable.ends) this.summary = element(holder, "div", "summary");
  }

  draw(scene) {
    const { variable } = this;
    const { evidence, answer, stored } = scene;
    this.holder.classList.toggle("observed", evidence.has(variable) || stored.has(variable.box));
    if (this.payoff) this.drawPayoff(answer);
    if (!this.rows.length) return;
    const shares = answer?.marginals.get(variable);
    const others = shares && complements(shares);
    this.rows.forEach(({ button, bar }, state) => {
      button.setAttribute("aria-pressed", evidence.get(variable) === state);
      this.publish(button, "probability", shares?.[state]);
      bar.style.width = `${(100 * (shares?.[state] ?? 0)).toFixed(1)}%`;
    });
    if (variable.chosen) this.drawOptions(scene, shares, others);
    else this.drawStates(scene, shares, others);
    if (this.summary) this.drawSummary(shares);
  }

  drawStates({ evidence, prior }, shares, others) {
    const { variable } = this;
    if (!this.atFirst) this.markPrior(prior);
    this.rows.forEach((row, state) => {
      const now = shares ? probability(shares[state], others[state]) : "no answer";
      const { share, text } = this.atFirst[state];
      row.button.title = `${spelt(variable, state)}: ${now}, and ${text} at first`;
      write(row.value, shares ? percent(shares[state], others[state]) : "");
      write(row.change, shares && !evidence.has(variable) ? change(share, shares[state]) : "");
    });
  }

  markPrior(prior) {
    const shares = prior?.marginals.get(this.variable) ?? this.rows.map(() => 0);
    const others = complements(shares);
    this.atFirst = shares.map((share, state) => ({ share, text: probability(share, others[state]) }));
    this.rows.forEach(({ tick }, state) => {
      tick.style.left = `${100 * shares[state]}%`;
    });
  }

  // An option shows its expected utility, and before that how often it is taken, if not always or never.
  drawOptions(scene, shares, others) {
    const worth = scene.strategy?.worth.get(this.variable);
    const figures = worth && distinctly(worth);
    const isAtRandom = !scene.strategy?.policies.has(this.variable) && shares?.every((share) => share < 1);
    this.holder.classList.toggle("at-random", Boolean(isAtRandom));
    write(this.caption, worth ? "expected utility if you click" : "click an option to choose it");
    write(this.verdict, verdict(this.variable, scene));
    this.verdict.title = this.verdict.textContent;
    this.rows.forEach((row, option) => {
      const isSometimes = shares && !isAtRandom && shares[option] > 0 && others[option] > 0;
      write(row.change, isSometimes ? percent(shares[option], others[option]) : "");
      write(row.value, figures ? (figures[option] ?? "impossible") : "");
      this.publish(row.button, "utility", worth?.[option]);
      row.button.title = `Choose ${spelt(this.variable, option)}`;
    });
  }

  drawPayoff(answer) {
    const { box, payoffs } = this.variable;
    const terms = answer ? Array.from(answer.beliefs[box], (share, cell) => share * payoffs[cell]) : [];
    const mean = terms.reduce((sum, term) => sum + term, 0);
    const roundingError = 1e-14 * terms.reduce((sum, term) => sum + Math.abs(term), 0);
    write(this.payoff, answer ? `expected ${number(Math.abs(mean) > roundingError ? mean : 0)}` : "");
  }

  drawSummary(shares) {
    const summary = shares && summarize(this.variable.ends, shares);
    const text = summary ? summaryLines(summary).join("\n") : "";
    write(this.summary, text);
    this.summary.title = text; // a long line is cut short in the card
    this.publish(this.summary, "summary", summary && JSON.stringify(summary));
  }
}
