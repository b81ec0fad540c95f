// The rules that no server here can show: those of Cassandra 3, and of counters from before 2.1.
import { expect, it } from 'vitest';
import { counterTotal } from '../../../core/sources/backup/merge/counters.ts';
import { newerCell } from '../../../core/sources/backup/merge/reconcile.ts';
import { Cell, DELETED } from '../../../core/sources/backup/sstable/cell.ts';

const cell = (value, expiry = Infinity) =>
  Object.assign(new Cell({ bytes: Buffer.from(value) }), { micros: 5, length: value.length, expiry });

it.each([
  ['a plain cell and a lesser one that expires', cell('b'), cell('a', 200), 1, 0],
  ['a plain cell and one that has expired', cell('b'), cell('a', 50), 1, 1],
  ['a plain cell and a tombstone', cell('b'), cell('', DELETED), 1, 1],
  ['equal values, of which one expires', cell('a'), cell('a', 200), 1, 0],
])('settles a tie between %s as each version does', (_, a, b, today, legacy) => {
  for (const [isLegacy, winner] of [
    [false, today],
    [true, legacy],
  ]) {
    expect(newerCell(a, b, { now: 100, isLegacy })).toBe([a, b][winner]);
    expect(newerCell(b, a, { now: 100, isLegacy })).toBe([a, b][winner]);
  }
});

function context(kind, clock, count) {
  const header = { global: '00018000', local: '00010000', streamed: 'ffff0000', remote: '0000' }[kind];
  const shard = Buffer.alloc(32);
  shard.writeBigInt64BE(BigInt(clock), 16);
  shard.writeBigInt64BE(BigInt(count), 24);
  return Buffer.concat([Buffer.from(header, 'hex'), shard]);
}

it.each([
  [['global', 1, 10], ['global', 2, 3], 3n],
  [['global', 1, 10], ['local', 9, 3], 10n],
  [['local', 1, 10], ['local', 1, 3], 13n],
  [['local', 1, 10], ['remote', 9, 3], 10n],
  [['streamed', 1, 10], ['remote', 9, 3], 3n],
])("merges one node's shards %j and %j", (a, b, total) => {
  expect(counterTotal([context(...a), context(...b)])).toBe(total);
  expect(counterTotal([context(...b), context(...a)])).toBe(total);
});
