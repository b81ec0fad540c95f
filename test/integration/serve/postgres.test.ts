// A sample of `npm run test:postgres`, which repeats any of these queries given its `--seed` and `--only`.
import { expect, it } from 'vitest';
import { node } from '../../support/cassandra.ts';
import { ROUNDS, SEED } from '../../support/random/dice.ts';
import { describeVerdict, shareRefused, summarize } from '../../support/random/postgres/report.ts';
import { compareWithPostgres, prepareSources } from '../../support/random/postgres/trial.ts';

const NUMBERS = Array.from({ length: 300 * ROUNDS }, (_, at) => at + 1);

it("gives a real PostgreSQL's answer to a random query, or an error", { timeout: 600_000 * ROUNDS }, async () => {
  const verdicts = await compareWithPostgres(await prepareSources(node), SEED, NUMBERS);
  expect(verdicts.filter(({ outcome }) => outcome === 'wrong').map(describeVerdict), `seed ${SEED}`).toEqual([]);
  // Without these, invalid queries or a server that refuses everything would pass.
  expect(verdicts.filter(({ isAnswerable }) => isAnswerable).length).toBeGreaterThan(0.85 * NUMBERS.length);
  expect(shareRefused(verdicts), summarize(verdicts)).toBeLessThan(0.2);
});
