// The best policies for some evidence, and what each option would be worth.
//
// A finding is known at a decision unless it depends on that decision or on a later open one. Each decision is made as
// is best for the findings that are known at it. The others are then observed under those policies.

import { Floats, WholeNumbers } from "./arithmetic.js";
import { weightsOf } from "./engine.js";
import { Evaluator } from "./expected.js";
import { Policy } from "./policy.js";

const IMPOSSIBLE = { utility: null, policies: [] };

// The weights of the findings that depend on none of these decisions.
function knownBefore(decisions, weights) {
  return new Map([...weights].filter(([box]) => !decisions.some(({ effects }) => effects.has(box))));
}

function tablesOf(policies) {
  return new Map(policies.map((policy) => [policy.decision.variable.box, policy.table()]));
}

export class Decider {
  constructor(engine, { choosing, variables }) {
    const named = new Map(variables.map((variable) => [variable.name, variable]));
    this.engine = engine;
    this.decisions = choosing.decisions.map((decision) => ({
      ...decision,
      variable: named.get(decision.name),
      situation: decision.situation.map((name) => named.get(name)),
      effects: new Set(decision.effects),
    }));
    this.evaluator = new Evaluator(choosing, this.decisions);
    this.floats = new Floats(engine, variables);
    this.wholeNumbers = choosing.whole && new WholeNumbers(choosing.whole);
  }

  // One run, which chooses at each of these decisions.
  choose(numbers, weights, decisions) {
    const policies = new Map();
    const utility = this.evaluator.run(numbers, weights, (decision, options) => {
      if (!decisions.includes(decision)) return null;
      policies.set(decision, new Policy(numbers, decision, options));
      return policies.get(decision).table();
    });
    return { utility, policies, findings: weights.size };
  }

  // Evidence may show that a best choice was not made. Each decision in turn keeps its policy if the evidence is then
  // still possible, and otherwise takes the best of the options with which it is.
  reconcile(numbers, weights, policies) {
    const kept = [];
    for (const policy of policies) {
      if (this.engine.possibleCells(weights, tablesOf([...kept, policy]))) {
        kept.push(policy);
        continue;
      }
      const allowed = this.engine.possibleCells(weights, tablesOf(kept))[policy.decision.variable.box];
      const implied = new Policy(numbers, policy.decision, policy.options, allowed);
      implied.simplify(allowed);
      kept.push(implied);
    }
    return kept;
  }

  // This decision, and those after it that are not yet made when it is. Once a finding has followed it, it lies in the
  // past, and was made without knowing what would be clicked at a later one.
  stillToCome(decision, open, weights) {
    const toCome = open.slice(open.indexOf(decision));
    if (knownBefore(toCome, weights).size === weights.size) return toCome;
    return this.decisions.slice(this.decisions.indexOf(decision)).filter(({ isMade }) => !isMade);
  }

  // A policy is simplified if it is to be shown, or if that may change which of some tied options it takes.
  solveIn(numbers, evidence, isShown) {
    const open = this.decisions.filter(({ variable, isMade }) => !isMade && !evidence.has(variable));
    const weights = weightsOf(numbers.weights, evidence, numbers.zero, numbers.one);
    const floatWeights = weightsOf(this.floats.weights, evidence);
    const hasLateFindings = knownBefore(open, weights).size < weights.size;
    if (hasLateFindings && !this.engine.possibleCells(floatWeights)) return IMPOSSIBLE;

    let run = null;
    let policies = [];
    for (const decision of open) {
      const toCome = this.stillToCome(decision, open, weights);
      const known = knownBefore(toCome, weights);
      if (known.size !== run?.findings) run = this.choose(numbers, known, toCome);
      if (run.utility === null) return IMPOSSIBLE;
      const policy = run.policies.get(decision);
      policy.unknownBoxes = [...weights.keys()].filter((box) => !known.has(box));
      if (isShown || (hasLateFindings && policy.hasTies)) {
        policy.simplify(this.engine.possibleCells(knownBefore(toCome, floatWeights))[decision.variable.box]);
      }
      policies.push(policy);
    }
    if (!hasLateFindings) return { utility: (run ?? this.choose(numbers, weights, [])).utility, policies };

    if (!this.engine.possibleCells(floatWeights, tablesOf(policies))) {
      policies = this.reconcile(numbers, floatWeights, policies);
    }
    const tables = tablesOf(policies);
    return { utility: this.evaluator.run(numbers, weights, ({ variable }) => tables.get(variable.box)), policies };
  }

  solve(evidence, isShown) {
    this.floats.inDoubt = false;
    const solution = this.solveIn(this.floats, evidence, isShown);
    if (this.floats.inDoubt && this.wholeNumbers) return this.solveIn(this.wholeNumbers, evidence, isShown);
    return { ...solution, inDoubt: this.floats.inDoubt };
  }

  // The `worth` of an option is the expected utility that a click on it would give.
  strategy(evidence) {
    const best = this.solve(evidence, true);
    const { utility, policies } = best;
    let { inDoubt } = best;
    const worth = new Map();
    for (const { variable } of this.decisions) {
      const ifClicked = variable.states.map((_, option) =>
        this.solve(new Map([...evidence, [variable, option]]), false),
      );
      // An underflow could make an option look impossible.
      inDoubt ||= ifClicked.some((solution) => solution.inDoubt && solution.utility === null);
      const utilities = ifClicked.map((solution) => solution.utility);
      worth.set(variable, utilities);
    }
    const byVariable = new Map(policies.map((policy) => [policy.decision.variable, policy]));
    return { utility, inDoubt, worth, policies: byVariable, tables: tablesOf(policies) };
  }
}
