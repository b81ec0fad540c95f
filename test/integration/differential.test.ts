import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { adminClient } from '../support/admin.ts';
import { node } from '../support/cassandra.ts';
import { ROUNDS, SEED } from '../support/random/dice.ts';
import { openSubject } from '../support/random/differential/subject.ts';
import { isFault, Trial } from '../support/random/differential/trial.ts';

const QUERIES = 70;

let admin, subject;
beforeAll(async () => {
  [admin, subject] = await Promise.all([adminClient(node), openSubject(node)]);
});
afterAll(() => Promise.all([admin.shutdown(), subject.close()]));

it.each(Array.from({ length: 3 * ROUNDS }, (_, index) => SEED + index))(
  'gives what DuckDB gives over the whole tables, for the random tables and queries of seed %i',
  async (seed) => {
    const trial = new Trial(seed, admin, subject);
    await trial.load();
    onTestFinished(() => trial.close());
    const failures = [];
    for await (const judged of trial.run(QUERIES)) {
      if (isFault(judged.verdict)) failures.push(trial.describe(judged));
      expect(judged.number, 'DuckDB answers much of what the generator writes').toBeLessThan(4 * QUERIES);
    }
    expect(failures.join('\n\n')).toBe('');
  },
);
