// Runs the plans of a factorized net: a forward pass for the probability of the evidence, and a reverse pass for the
// marginals. Evidence is a weight on the table of the observed variable.

// In plain floats a result above this is as exact as rounding allows. A smaller one is computed again in logarithms.
const TRUSTED = 1e-200;
const ROUNDING = 1e-10; // a posterior that moves by less than this share of itself has not moved

function logAdd(a, b) {
  const top = Math.max(a, b);
  return top === -Infinity ? top : top + Math.log1p(Math.exp(-Math.abs(a - b)));
}

const PLAIN = {
  one: 1,
  of: (x) => x,
  log: Math.log,
  times: (a, b) => a * b,
  share: (part, whole) => part / whole,
  contract(size, at, left, i, right, j) {
    const out = new Float64Array(size);
    for (let n = 0; n < at.length; n++) out[at[n]] += left[i[n]] * right[j[n]];
    return out;
  },
};

const LOGARITHMS = {
  one: 0,
  of: Math.log,
  log: (x) => x,
  times: (a, b) => a + b,
  share: (part, whole) => Math.exp(part - whole),
  contract(size, at, left, i, right, j) {
    const out = new Float64Array(size).fill(-Infinity);
    for (let n = 0; n < at.length; n++) out[at[n]] = logAdd(out[at[n]], left[i[n]] + right[j[n]]);
    return out;
  },
};

// Only whether a number is above zero, which no underflow can change.
const SIGNS = {
  ...PLAIN,
  of: Math.sign,
  contract: (...operands) => PLAIN.contract(...operands).map(Math.sign),
};

// For each combination of values of `labels`, the last changing fastest, its place in a table with these axes.
export function places(labels, axes, sizes) {
  const out = new Int32Array(labels.reduce((cells, label) => cells * sizes[label], 1));
  let filled = 1;
  for (const label of [...labels].reverse()) {
    const axis = axes.indexOf(label);
    const stride = axis < 0 ? 0 : axes.slice(axis + 1).reduce((cells, other) => cells * sizes[other], 1);
    for (let n = filled; n < filled * sizes[label]; n++) out[n] = out[n - filled] + stride;
    filled *= sizes[label];
  }
  return out;
}

// The slots of a plan are its boxes, and then one for each step. A step whose `right` is -1 only sums its `left`.
// For each product of a step, `i` and `j` have the places of its factors, and `k` the place that it is added to.
export function indexedSteps({ boxes, scopes, steps }, sizes) {
  return steps.map(([left, right], index) => {
    const slot = boxes.length + index;
    const labels = [...new Set([...scopes[left], ...(scopes[right] ?? [])])];
    const [i, j, k] = [left, right, slot].map((operand) => places(labels, scopes[operand] ?? [], sizes));
    const cells = scopes[slot].reduce((count, label) => count * sizes[label], 1);
    return { left, right, slot, labels, cells, i, j, k };
  });
}

class Plan {
  constructor(plan, sizes) {
    this.boxes = plan.boxes;
    this.steps = indexedSteps(plan, sizes);
  }

  forward(tables, weights, numbers) {
    const values = this.boxes.map((box) => {
      const byState = (weights.get(box) ?? [1]).map(numbers.of);
      return tables[box].map((entry, cell) => numbers.times(numbers.of(entry), byState[cell % byState.length]));
    });
    for (const { left, right, cells, i, j, k } of this.steps) {
      values.push(numbers.contract(cells, k, values[left], i, values[right] ?? [numbers.one], j));
    }
    return values;
  }

  // Adds the posterior of each cell of each table to `beliefs`, and gives the logarithm of the plan's result.
  run(tables, weights, beliefs, numbers = PLAIN) {
    const values = this.forward(tables, weights, numbers);
    const [result] = values.at(-1);
    if (numbers === PLAIN && result < TRUSTED) return this.run(tables, weights, beliefs, LOGARITHMS);
    if (beliefs && numbers.log(result) > -Infinity) {
      const adjoints = [];
      adjoints[values.length - 1] = [numbers.one];
      for (const { left, right, slot, i, j, k } of [...this.steps].reverse()) {
        adjoints[left] = numbers.contract(values[left].length, i, adjoints[slot], k, values[right] ?? [numbers.one], j);
        if (right >= 0) adjoints[right] = numbers.contract(values[right].length, j, adjoints[slot], k, values[left], i);
      }
      this.boxes.forEach((box, slot) => {
        beliefs[box] = values[slot].map((entry, n) => numbers.share(numbers.times(entry, adjoints[slot][n]), result));
      });
    }
    return numbers.log(result);
  }
}

// The weights of each box that has any: the `stored` ones, with the evidence on top.
export function weightsOf(stored, evidence, zero = 0, one = 1) {
  const weights = new Map(stored);
  for (const [variable, state] of evidence) {
    const byState = variable.states.map(() => zero);
    byState[state] = stored.get(variable.box)?.[state] ?? one;
    weights.set(variable.box, byState);
  }
  return weights;
}

// One state's share of a divergence. These are never negative, so no rounding error of a likely state hides a rare one.
function divergence(before, after) {
  const growth = (after - before) / before;
  if (before === 0 || Math.abs(growth) < ROUNDING) return 0;
  if (after === 0) return before;
  if (Math.abs(growth) < 1e-5) return (before * growth ** 2) / 2; // the first term of the series of what follows
  return after * (Math.log(after) - Math.log(before)) - (after - before);
}

// Evidence is a Map from a variable to the index of its state. It is added to what is stored with the model.
// Policies are a Map from the box of a decision to its table. A decision that has none is made at random.
export class Engine {
  constructor({ plans, sizes, tables, variables, stored }) {
    this.stored = { ...stored, weights: new Map(stored.weights) };
    this.tables = tables.map((table) => Float64Array.from(table));
    this.plans = plans.map((plan) => new Plan(plan, sizes));
    this.variables = variables.filter((variable) => variable.states.length);
  }

  run(weights, policies, beliefs, numbers) {
    const tables = this.tables.map((table, box) => policies.get(box) ?? table);
    return this.plans.reduce((log, plan) => log + plan.run(tables, weights, beliefs, numbers), 0);
  }

  // For each box, 1 in the cells that can occur and 0 in the others. Null if nothing can.
  possibleCells(weights, policies = new Map()) {
    const cells = [];
    return this.run(weights, policies, cells, SIGNS) > -Infinity ? cells : null;
  }

  // Null if the evidence is impossible.
  answer(evidence, policies) {
    const beliefs = [];
    let log = this.stored.log + this.run(weightsOf(this.stored.weights, evidence), policies, beliefs);
    if (log === -Infinity) return null;
    for (const { chosen, box, states } of evidence.keys()) {
      if (chosen && !this.stored.weights.has(box)) log += Math.log(states.length); // a choice is certain, and no finding
    }
    const marginals = new Map();
    for (const variable of this.variables) {
      const shares = variable.states.map(() => 0);
      beliefs[variable.box].forEach((belief, cell) => {
        shares[cell % shares.length] += belief;
      });
      const total = shares.reduce((sum, share) => sum + share);
      marginals.set(
        variable,
        shares.map((share) => share / total),
      );
    }
    return { log: this.stored.hasLikelihood ? log : Math.min(log, 0), marginals, beliefs, policies };
  }

  // Some findings that cannot hold together whatever is decided, none of which can be left out.
  conflict(evidence) {
    const left = new Map(evidence);
    for (const [variable, state] of evidence) {
      left.delete(variable);
      const log = this.run(weightsOf(this.stored.weights, left), new Map(), null, SIGNS);
      if (log > -Infinity) left.set(variable, state);
    }
    return left;
  }

  // The mutual information of each unobserved variable with the target, in bits, the largest first.
  advice(evidence, target, { marginals, policies }) {
    const candidates = this.variables
      .filter((variable) => variable !== target && !variable.chosen && !evidence.has(variable))
      .map((variable) => ({ variable, bits: 0 }));
    marginals.get(target).forEach((weight, state) => {
      const given = weight > 0 && this.answer(new Map([...evidence, [target, state]]), policies);
      if (!given) return;
      for (const candidate of candidates) {
        const before = marginals.get(candidate.variable);
        given.marginals.get(candidate.variable).forEach((after, index) => {
          candidate.bits += (weight * divergence(before[index], after)) / Math.LN2;
        });
      }
    });
    return candidates.filter(({ bits }) => bits > 0).sort((one, other) => other.bits - one.bits);
  }
}
