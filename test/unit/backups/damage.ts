import { RingscanError } from '../../../core/errors.ts';

/** Cuts it short, or overwrites a few bytes, often with what makes a length huge. */
export function mangled(bytes, roll) {
  const at = roll.between(0, Math.min(bytes.length - 1, roll.pick([64, bytes.length])));
  if (roll.between(0, 9) === 0) return bytes.subarray(0, at);
  const end = Math.min(at + roll.pick([1, 1, 2, 4, 9]), bytes.length);
  return Buffer.from(bytes).fill(roll.pick([0, 0x7f, 0xff, roll.between(0, 255)]), at, end);
}

/** Undefined if it is refused as a damaged backup should be. */
export const unlessRefused = (work) =>
  work.catch((error) => {
    if (!(error instanceof RingscanError) || error.code === 'INTERNAL') throw error;
  });
