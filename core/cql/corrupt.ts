import { RingscanError } from '../errors.ts';

export function corrupt(detail: string): RingscanError {
  return new RingscanError('CORRUPT_DATA', `A stored value cannot be read: ${detail}.`);
}
