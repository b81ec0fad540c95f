import { dice } from '../dice.ts';
import { randomClock } from './clock.ts';
import { creationOf, randomChange, randomTable } from './schema.ts';
import { writerOf } from './writes.ts';

/**
 * One seed's table and all that happens to it. In each round its schema may change, it is written to and flushed, and
 * some of its files may be compacted. `features` has `format`, `isVersion5`,
 * `hasRandomPartitioner` and `isReplicated`.
 */
export function randomHistory(seed, roundCount, features) {
  // Neighbouring seeds would otherwise start from neighbouring states.
  const roll = dice(dice(seed).between(0, 2 ** 32 - 1));
  const context = { ...features, prefix: `t${seed}`, userTypes: [] };
  const table = randomTable(roll, context.prefix, context);
  const creation = creationOf(table, roll, context);
  const clock = randomClock(roll, features);
  const writes = writerOf(table, roll, clock);
  const changeShare = roll.pick([0, 0.5, 0.9]);
  const changes = () => (roll.chance(changeShare) ? randomChange(table, roll, context, clock) : []);
  // A counter that is added to after a deletion has no one value once its replicas differ.
  const isDefined = (statement) => !(features.isReplicated && table.isCounter && statement.startsWith('DELETE'));
  const rounds = roll.times(roundCount, roundCount, (at) => ({
    schema: at === 0 ? creation : [...changes(), ...(roll.chance(0.3) ? changes() : [])],
    writes: writes().filter(isDefined),
    /** Each file's chance of being in the compaction. */
    compactedShare: features.isReplicated ? 0 : roll.pick([0, 0, 0.6, 1]),
  }));
  return { seed, table, rounds, roll };
}

export function historyText({ rounds }) {
  const shortened = (statement) => statement.replaceAll(/(0x\w{16})\w{100,}/g, '$1…');
  return rounds
    .flatMap(({ schema, writes, compacted }) => [
      ...[...schema, ...writes].map((statement) => `${shortened(statement)};`),
      `-- flush${compacted?.length > 0 ? `, and compact ${compacted.join(' ')}` : ''}`,
    ])
    .join('\n');
}
