// What stands beside the graph: the table or the policy of one variable, and what to observe next.

import { titleOf, verdict } from "./cards.js";
import { byId, element, keepingFocus } from "./dom.js";
import { complements, number, probability } from "./figures.js";

const MOST_ROWS = 200;
const MOST_ADVICE = 8;

// The state of each parent in a row of a table.
function statesInRow(row, parents) {
  const when = [];
  let rest = row;
  for (let at = parents.length - 1; at >= 0; at--) {
    when[at] = rest % parents[at].states.length;
    rest = Math.floor(rest / parents[at].states.length);
  }
  return when;
}

function addRow(tag, names, figures) {
  const row = element(byId("table"), "tr");
  for (const name of names) element(row, tag, "", name);
  for (const text of figures) element(row, tag, "number", text);
  return row;
}

function probabilities(row) {
  const others = complements(row);
  return row.map((share, state) => probability(share, others[state]));
}

// `rowAt` gives the states of the parents in a row, and its figures. A row that the evidence rules out is faint.
function showRows(parents, heads, count, rowAt, evidence) {
  const parentNames = parents.map((parent) => parent.name);
  addRow("th", parentNames, heads);
  for (let row = 0; row < Math.min(MOST_ROWS, count); row++) {
    const [when, figures] = rowAt(row);
    const names = when.map((state, at) => parents[at].states[state]);
    const ruledOut = when.some((state, at) => (evidence.get(parents[at]) ?? state) !== state);
    addRow("td", names, figures).classList.toggle("dim", ruledOut);
  }
  if (count > MOST_ROWS) byId("more-rows").textContent = `The table has ${count - MOST_ROWS} more rows.`;
}

function showChoice(say, variable, scene, variables) {
  const policy = scene.strategy?.policies.get(variable);
  if (!policy) {
    say(verdict(variable, scene));
    return;
  }
  if (policy.isImplied) {
    say("The evidence cannot occur under the best policy. This is the best one under which it can.");
  } else if (policy.unknownBoxes.length) {
    const unknown = variables.filter(({ box }) => policy.unknownBoxes.includes(box));
    say(`This is the best policy. It is chosen before anything is known of ${unknown.map(titleOf).join(", ")}.`);
  } else say("This is the best policy for the evidence.");
  const rules = policy.rules();
  const rowAt = (row) => [rules[row].when, [variable.states[rules[row].choice]]];
  showRows(policy.needed, ["choose"], rules.length, rowAt, scene.evidence);
}

// The element that scrolls the table is never replaced, as it may have the focus.
export function showDefinition(variable, scene, { variables, tables }) {
  for (const id of ["about-variable", "table", "more-rows"]) byId(id).replaceChildren();
  const say = (text, tag = "p") => text && element(byId("about-variable"), tag, "", text);
  say(variable.name, "h2");
  say(variable.title);
  say(variable.description);
  if (variable.formula) say(`${variable.name} := ${variable.formula}`, "pre");
  if (variable.drawn) say(`${variable.name} ~ ${variable.drawn}`, "pre");
  const parents = variable.parents.map((name) => variables.find((other) => other.name === name));
  if (variable.chosen) {
    showChoice(say, variable, scene, variables);
  } else if (variable.causes) {
    say("Each cause acts by itself, and the strongest effect wins.");
    addRow("th", ["cause"], variable.states);
    for (const [cause, row] of variable.causes) addRow("td", [cause], probabilities(row));
  } else if (variable.payoffs) {
    const rowAt = (row) => [statesInRow(row, parents), [number(variable.payoffs[row], 6)]];
    showRows(parents, ["utility"], variable.payoffs.length, rowAt, scene.evidence);
  } else if (!variable.formula && !variable.lacksTable) {
    const [table, width] = [tables[variable.box], variable.states.length];
    const rowAt = (row) => [statesInRow(row, parents), probabilities(table.slice(row * width, (row + 1) * width))];
    showRows(parents, variable.states, table.length / width, rowAt, scene.evidence);
  }
}

export function showAdvice(advice, pick) {
  const holder = byId("advice");
  keepingFocus(holder, byId("target"), () => {
    holder.replaceChildren();
    if (!advice) return;
    if (!advice.length) element(holder, "p", "hint", "Nothing that is left to observe would tell you more.");
    for (const { variable, bits } of advice.slice(0, MOST_ADVICE)) {
      const row = element(holder, "button", "row");
      row.value = variable.name;
      Object.assign(row.dataset, { candidate: variable.name, information: bits });
      element(row, "span", "bar").style.width = `${(100 * bits) / advice[0].bits}%`;
      element(row, "span", "name", titleOf(variable));
      element(row, "span", "value", `${number(bits, 2)} bits`);
      row.addEventListener("click", () => pick(variable));
    }
  });
}
