import { expect, it, onTestFinished } from 'vitest';
import { adminClient, createKeyspace, runCql } from '../../support/admin.ts';
import { takeSnapshot } from '../../support/backups.ts';
import { SEED } from '../../support/random/dice.ts';
import { startNodeWriting } from '../../support/random/histories/formats.ts';
import { runTrial } from '../../support/random/histories/trial.ts';
import { ask, refusal } from './fixtures/reading.ts';

async function nodeWriting(format) {
  const node = await startNodeWriting(format, { partitioner: 'RandomPartitioner', heapMb: 512 });
  onTestFinished(() => node.stop());
  return node;
}

it('gives what CQL gives under RandomPartitioner', async () => {
  const seeds = Array.from({ length: 12 }, (_, at) => SEED + at);
  const { failures, rows } = await runTrial(await nodeWriting('nb'), { seeds, format: 'nb', rounds: 3 });
  expect(failures.map(({ report }) => report).join('\n\n')).toBe('');
  expect(rows).toBeGreaterThan(0);
});

it('refuses format da under RandomPartitioner, by name', async () => {
  const node = await nodeWriting('da');
  const admin = await adminClient(node);
  await createKeyspace(admin, 'tries');
  await runCql(admin, 'CREATE TABLE tries.t (k int PRIMARY KEY);\nINSERT INTO tries.t (k) VALUES (1);');
  await admin.shutdown();
  const backup = await takeSnapshot(node, 'tries', ['tries']);
  await expect(ask({ backup }, 'SELECT * FROM tries.t')).rejects.toMatchObject(
    refusal('UNSUPPORTED', 'RandomPartitioner'),
  );
});
