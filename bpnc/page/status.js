// The strip above the graph: what the evidence comes to, and a chip for each finding.

import { spelt } from "./cards.js";
import { byId, element, keepingFocus, publish } from "./dom.js";
import { fromLogarithm, number } from "./figures.js";

function aboutConflict(conflict) {
  const findings = [...conflict].map((finding) => spelt(...finding));
  if (!findings.length) return "The evidence that is stored with this page is impossible.";
  const reason = findings.length > 1 ? "cannot hold together" : "can never hold";
  return `This evidence is impossible: ${findings.join(" and ")} ${reason}.`;
}

function aboutAnswer({ evidence, answer, strategy }) {
  const sentences = [];
  if (strategy && strategy.utility !== null) sentences.push(`The expected utility is ${number(strategy.utility, 6)}.`);
  if (strategy?.inDoubt) {
    sentences.push("This model is too large for extra digits, so a very close or very unlikely choice may be wrong.");
  }
  if (!evidence.size) sentences.push("Click a state to observe it, and click it again to clear it.");
  if (strategy && [...strategy.policies.values()].some((policy) => policy.isImplied)) {
    sentences.push("The evidence rules out the best policy.");
  } else if ([...evidence.keys()].some((variable) => !variable.chosen)) {
    sentences.push(`The evidence has probability ${fromLogarithm(answer.log)}.`);
  }
  return sentences.join(" ");
}

export function showStatus(scene, engine, observe) {
  const { evidence, answer, strategy } = scene;
  const status = byId("status");
  const start = engine.stored.text && `This page starts from ${engine.stored.text}. `;
  status.textContent = start + (answer ? aboutAnswer(scene) : aboutConflict(engine.conflict(evidence)));
  status.dataset.logEvidence = answer ? answer.log : "";
  publish(status, "expectedUtility", strategy?.utility);
  keepingFocus(byId("evidence"), status, () => {
    byId("findings").replaceChildren();
    for (const [variable, state] of evidence) {
      const chip = element(byId("findings"), "button", "chip", `${spelt(variable, state)} ×`);
      chip.value = variable.name;
      chip.title = "Clear this finding";
      chip.addEventListener("click", () => observe(variable, state));
    }
    byId("clear").hidden = !evidence.size;
  });
  byId("key").hidden = !evidence.size || !answer;
  document.body.classList.toggle("impossible", !answer);
  document.body.classList.toggle("updated", Boolean(evidence.size && answer));
}
