// Runs the plans that close the decisions against their order in time. It follows tensors/expected.py.
//
// Each cell of a factor has a `chance`, and a `gain` and a `loss` that are weighed by it. Its utility is
// (gain - loss) / chance. A gain or a loss that is zero throughout is null.

import { indexedSteps, places } from "./engine.js";

const certainty = (numbers) => ({ chance: [numbers.one], gain: null, loss: null });

function boxFactor(numbers, table, byState, payoffs) {
  const chance = table.map((entry, cell) => (byState ? numbers.times(entry, byState[cell % byState.length]) : entry));
  const factor = { chance, gain: null, loss: null };
  // The table of a utility's box is all ones, so its payoffs need no weighing.
  const { zero } = numbers;
  if (payoffs?.some((payoff) => payoff > 0)) factor.gain = payoffs.map((payoff) => (payoff > 0 ? payoff : zero));
  if (payoffs?.some((payoff) => payoff < 0)) factor.loss = payoffs.map((payoff) => (payoff < 0 ? -payoff : zero));
  numbers.tidy(factor);
  return factor;
}

// Chances multiply, and utilities add up.
function multiply(numbers, left, right, { cells, i, j, k }) {
  const sumOfProducts = (...pairs) => {
    let out = null;
    for (const [one, other] of pairs) {
      if (!one || !other) continue;
      out ??= numbers.zeros(cells);
      for (let n = 0; n < k.length; n++) out[k[n]] += one[i[n]] * other[j[n]];
    }
    return out;
  };
  const factor = {
    chance: sumOfProducts([left.chance, right.chance]),
    gain: sumOfProducts([left.gain, right.chance], [left.chance, right.gain]),
    loss: sumOfProducts([left.loss, right.chance], [left.chance, right.loss]),
  };
  numbers.tidy(factor);
  return factor;
}

// Whether one cell has a higher utility than another, by more than rounding. Nothing is divided.
export function isBetter(numbers, { chance, gain, loss }, one, other) {
  const weighed = (part, cell, by) => (part ? part[cell] * chance[by] : numbers.zero);
  const inFavour = weighed(gain, one, other) + weighed(loss, other, one);
  const against = weighed(gain, other, one) + weighed(loss, one, other);
  return !numbers.isNegligible(inFavour - against, inFavour + against) && inFavour > against;
}

const ONE_PRODUCT = { cells: 1, i: [0], j: [0], k: [0] };

// A step that closes a decision is made in two: first a factor over its situation and its options, and from that and
// the policy, one over the situation alone.
function splitAtDecision(step, scope, sizes, decisions) {
  const decision = decisions.find(({ label }) => step.labels.includes(label) && !scope.includes(label));
  if (!decision) return step;
  const axes = [...decision.situationLabels, decision.label];
  const each = places(axes, axes, sizes);
  const choosing = { cells: step.cells, i: each, j: each, k: places(axes, scope, sizes) };
  return { ...step, cells: each.length, k: places(step.labels, axes, sizes), decision, choosing };
}

export class Evaluator {
  constructor({ plans, sizes }, decisions) {
    this.optionCounts = new Map(decisions.map(({ variable }) => [variable.box, variable.states.length]));
    this.plans = plans.map((plan) => ({
      boxes: plan.boxes,
      steps: indexedSteps(plan, sizes).map((step) => splitAtDecision(step, plan.scopes[step.slot], sizes, decisions)),
    }));
  }

  // The expected utility, or null if the evidence is impossible. `policyOf(decision, options)` gives a table of zeros
  // and ones, or nothing to keep every option that the weights allow.
  run(numbers, weights, policyOf) {
    let total = certainty(numbers);
    for (const { boxes, steps } of this.plans) {
      const factors = boxes.map((box) => {
        const options = this.optionCounts.get(box);
        const table = options ? numbers.zeros(options).fill(numbers.one) : numbers.tables[box];
        return boxFactor(numbers, table, weights.get(box), numbers.payoffs.get(box));
      });
      for (const step of steps) {
        let factor = multiply(numbers, factors[step.left], factors[step.right] ?? certainty(numbers), step);
        if (step.decision) {
          const policy = policyOf(step.decision, factor);
          const chance = factor.chance.map((_, cell) => (!policy || policy[cell] ? numbers.one : numbers.zero));
          factor = multiply(numbers, factor, { chance, gain: null, loss: null }, step.choosing);
        }
        factors.push(factor);
      }
      total = multiply(numbers, total, factors.at(-1), ONE_PRODUCT);
    }
    const [chance, gain, loss] = [total.chance, total.gain, total.loss].map((part) => part?.[0] ?? numbers.zero);
    if (chance === numbers.zero) return null;
    return numbers.isNegligible(gain - loss, gain + loss) ? 0 : numbers.utility(chance, gain, loss);
  }
}
