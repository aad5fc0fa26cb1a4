// The two kinds of number that a policy is worked out in. Floats are quick, and say when they cannot be trusted.
// Whole numbers of any length never round. Both have the same operators, so one evaluator serves them.
//
// Each kind has the model's `tables`, the `weights` of its stored evidence and the `payoffs` of its utilities, by box.

const FLOAT_TOLERANCE = 1e-12; // the rounding error of a long sum, as a share of its terms
const CANCELLED = 1e-6; // a gain and a loss this close leave too few digits to show
const SMALLEST_SAFE = 1e-150; // the product of two larger floats does not underflow

export class Floats {
  zero = 0;
  one = 1;
  inDoubt = false;

  constructor(engine, variables) {
    this.tables = engine.tables;
    this.weights = engine.stored.weights;
    this.payoffs = new Map(variables.filter(({ payoffs }) => payoffs).map(({ box, payoffs }) => [box, payoffs]));
  }

  zeros(count) {
    return new Float64Array(count);
  }

  times(one, other) {
    const product = one * other;
    if (product === 0 && one !== 0 && other !== 0) this.inDoubt = true;
    return product;
  }

  // Scales a factor to a greatest chance of 1, which changes no utility, so that long products stay in range.
  tidy({ chance, gain, loss }) {
    const greatest = chance.reduce((most, entry) => Math.max(most, entry), 0) || 1;
    for (const part of [chance, gain, loss]) {
      for (let cell = 0; part && cell < part.length; cell++) {
        part[cell] /= greatest;
        if (part[cell] !== 0 && !(part[cell] > SMALLEST_SAFE && part[cell] < Infinity)) this.inDoubt = true;
      }
    }
  }

  // Whether a difference is no more than the rounding error of terms of this size.
  isNegligible(difference, size) {
    const isSmall = Math.abs(difference) <= FLOAT_TOLERANCE * size;
    if (isSmall && size > 0) this.inDoubt = true;
    return isSmall;
  }

  utility(chance, gain, loss) {
    if (Math.abs(gain - loss) < CANCELLED * (gain + loss)) this.inDoubt = true;
    return (gain - loss) / chance;
  }
}

const magnitude = (whole) => (whole < 0n ? -whole : whole);

export class WholeNumbers {
  zero = 0n;
  one = 1n;
  inDoubt = false;

  constructor({ tables, weights, payoffs, denominator, digits }) {
    const byBox = (pairs) => new Map(pairs.map(([box, entries]) => [box, entries.map(BigInt)]));
    this.tables = tables.map((entries) => entries.map(BigInt));
    this.weights = byBox(weights);
    this.payoffs = byBox(payoffs);
    this.denominator = BigInt(denominator);
    this.resolution = 10n ** BigInt(digits);
  }

  zeros(count) {
    return new Array(count).fill(0n);
  }

  times(one, other) {
    return one * other;
  }

  tidy() {}

  // A probability such as 1/3 came as a long decimal, so even here a tie may be off in the last digits.
  isNegligible(difference, size) {
    return magnitude(difference) * this.resolution <= size;
  }

  // Either term of the ratio may be too long for a float, so they are divided to 20 digits first.
  utility(chance, gain, loss) {
    const [above, below] = [gain - loss, chance * this.denominator];
    const shift = Math.max(0, 20 + String(below).length - String(magnitude(above)).length);
    return Number(`${(above * 10n ** BigInt(shift)) / below}e-${shift}`);
  }
}
