import { RingscanError } from '../errors.ts';

export function corrupt(detail: string): RingscanError {
  return new RingscanError('CORRUPT_DATA', `Cassandra sent a value that cannot be read: ${detail}.`);
}
