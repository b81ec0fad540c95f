import { NANOS_PER_DAY } from './time.ts';

/** A CQL duration. Its parts are kept apart because a month and a day have no fixed length. */
export interface Duration {
  readonly months: number;
  readonly days: number;
  readonly nanoseconds: bigint;
}

const UNITS = {
  y: ['months', 12n],
  mo: ['months', 1n],
  w: ['days', 7n],
  d: ['days', 1n],
  h: ['nanoseconds', 3_600_000_000_000n],
  m: ['nanoseconds', 60_000_000_000n],
  s: ['nanoseconds', 1_000_000_000n],
  ms: ['nanoseconds', 1_000_000n],
  us: ['nanoseconds', 1000n],
  ns: ['nanoseconds', 1n],
} as const;

/**
 * Writes CQL's notation, such as `1y2mo3d4h`. A SQL interval can mix signs, which CQL cannot; then each part
 * carries its own.
 */
export function formatDuration(duration: Duration): string {
  const left = { months: BigInt(duration.months), days: BigInt(duration.days), nanoseconds: duration.nanoseconds };
  const amounts: [bigint, string][] = [];
  for (const [unit, [part, size]] of Object.entries(UNITS)) {
    if (unit === 'w' || left[part] / size === 0n) continue;
    amounts.push([left[part] / size, unit]);
    left[part] %= size;
  }
  if (amounts.length === 0) return '0s';
  if (amounts.every(([amount]) => amount < 0n)) return `-${amounts.map(([amount, unit]) => -amount + unit).join('')}`;
  const mixed = amounts.some(([amount]) => amount < 0n);
  return amounts.map(([amount, unit]) => `${mixed && amount > 0n ? '+' : ''}${amount}${unit}`).join('');
}

export function parseDuration(text: string): Duration | undefined {
  const lowered = text.toLowerCase().replace('µ', 'u');
  if (!/^-?(\d+(y|mo|w|d|h|ms|m|s|us|ns))+$/.test(lowered)) return undefined;
  const sign = lowered.startsWith('-') ? -1n : 1n;
  const total = { months: 0n, days: 0n, nanoseconds: 0n };
  for (const [, amount, unit] of lowered.matchAll(/(\d+)([a-z]+)/g)) {
    const [part, size] = UNITS[unit as keyof typeof UNITS];
    total[part] += sign * BigInt(amount!) * size;
  }
  return { months: Number(total.months), days: Number(total.days), nanoseconds: total.nanoseconds };
}

/** Nanoseconds in all, with a month taken as 30 days and a day as 24 hours, as SQL compares intervals. */
export function nominalSpan({ months, days, nanoseconds }: Duration): bigint {
  return BigInt(months * 30 + days) * NANOS_PER_DAY + nanoseconds;
}
