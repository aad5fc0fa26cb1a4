// Numbers as people read them.

const RARE = 0.001; // a probability below this is written with a power of ten
const UNCOMMON = 0.01; // below this, a percentage needs one more digit, and a change is told as a factor
const LEAST_FACTOR = 1.1;
const MOST_DIGITS = 12;

function withExponent(value, digits) {
  return value.toExponential(digits - 1).replace(/\.?0*e\+?/, "e");
}

export function number(value, digits = 4) {
  const size = Math.abs(value);
  if (size >= 1e9 || (size > 0 && size < RARE)) return withExponent(value, digits);
  return String(Number(value.toPrecision(digits)));
}

// With as many digits as tell the values apart. A null has no figure.
export function distinctly(values) {
  const present = values.filter((value) => value !== null);
  const count = (digits) => new Set(present.map((value) => number(value, digits))).size;
  const distinct = count(MOST_DIGITS);
  let digits = 4;
  while (count(digits) < distinct) digits++;
  return values.map((value) => (value === null ? null : number(value, digits)));
}

// For each state, the probability of all the others. Subtracting from 1 would lose a small one.
export function complements(shares) {
  const likeliest = shares.indexOf(Math.max(...shares));
  const ofOthers = shares.reduce((sum, share, state) => (state === likeliest ? sum : sum + share), 0);
  return shares.map((share, state) => (state === likeliest ? ofOthers : 1 - share));
}

// Only a certainty shows as 0% or 100%.
export function percent(share, complement) {
  if (share === 0) return "0%";
  if (complement === 0) return "100%";
  if (share < RARE) return withExponent(share, 2);
  if (complement < RARE) return `1 − ${withExponent(complement, 2)}`;
  return `${(100 * share).toFixed(Math.min(share, complement) < UNCOMMON ? 2 : 1)}%`;
}

export function probability(share, complement) {
  return complement > 0 && complement < RARE ? `1 − ${number(complement)}` : number(share);
}

// The probability itself may be too small for a float.
export function fromLogarithm(log) {
  if (Math.abs(log) < 10 ** -MOST_DIGITS) return `1, to ${MOST_DIGITS} digits`;
  if (log > Math.log(RARE)) {
    const complement = -Math.expm1(log);
    return complement > 0 && complement < RARE ? `1 − ${number(complement, 3)}` : number(Math.exp(log));
  }
  const exponent = Math.floor(log / Math.LN10 + 1e-9);
  const mantissa = number(Math.exp(log - exponent * Math.LN10), 3);
  return mantissa === "10" ? `1e${exponent + 1}` : `${mantissa}e${exponent}`;
}

// In percentage points, which would hide what happens to a rare state. So that gets a factor.
export function change(before, after) {
  const [low, high] = [Math.min(before, after), Math.max(before, after)];
  const arrow = after > before ? "▲" : "▼";
  const factor = high / low;
  if (low < UNCOMMON && Number.isFinite(factor)) {
    if (factor < LEAST_FACTOR) return "";
    return `${arrow}${after > before ? "×" : "÷"}${factor < 9950 ? number(factor, 2) : withExponent(factor, 2)}`;
  }
  const points = Math.round(100 * (high - low) + 1e-9);
  return points ? `${arrow}${points}` : "";
}
