import { formatDecimal, parseDecimal } from '../../core/values/decimal.ts';

class Digits {
  constructor(text) {
    this.text = text;
  }

  toJSON() {
    return JSON.rawJSON(this.text);
  }
}

/** Parses JSON, keeping each number's own digits. */
export function parseExactly(json) {
  return JSON.parse(json, (_, value, context) => (typeof value === 'number' ? new Digits(context.source) : value));
}

function sameNumber(actual, expected) {
  const plain = (text) => formatDecimal(parseDecimal(text));
  if (plain(actual) === plain(expected)) return true;
  if (/^-?\d+$/.test(expected)) return false;
  const [a, b] = [Number(actual), Number(expected)];
  return (
    Math.abs(a - b) <= 1e-9 * Math.abs(b) ||
    (Math.fround(a) === Math.fround(b) && actual.replace(/\D/g, '').length <= 9)
  );
}

export function sameValue(actual, expected) {
  if (expected?.exact !== undefined) {
    return (
      actual instanceof Digits &&
      formatDecimal(parseDecimal(actual.text)) === formatDecimal(parseDecimal(expected.exact))
    );
  }
  if (expected instanceof Digits) return actual instanceof Digits && sameNumber(actual.text, expected.text);
  if (expected === null || typeof expected !== 'object') return actual === expected;
  if (actual === null || typeof actual !== 'object' || Array.isArray(actual) !== Array.isArray(expected)) return false;
  const keys = Object.keys(expected);
  return keys.length === Object.keys(actual).length && keys.every((key) => sameValue(actual[key], expected[key]));
}

/** Says how the rows differ, if they do. */
export function differenceBetween(actual, expected, ordered) {
  if (actual.length !== expected.length) return `${actual.length} rows, not ${expected.length}`;
  const unmatched = [...actual];
  for (const row of expected) {
    const index = ordered
      ? sameValue(unmatched[0], row)
        ? 0
        : -1
      : unmatched.findIndex((other) => sameValue(other, row));
    if (index < 0) return `expected ${JSON.stringify(row)}, and the next row left is ${JSON.stringify(unmatched[0])}`;
    unmatched.splice(index, 1);
  }
  return undefined;
}
