// TPC-H's lineitem at scale 1, on a stack with the usual memory and timeouts. The first run loads the table.
import { createReadStream, globSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { CreateBucketCommand } from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { digestOfFiles, expectedAnswer, isRight } from '../../../bench/answers.ts';
import { startWithLineitem } from '../../../bench/lineitem.ts';
import { TASKS } from '../../../bench/tasks.ts';
import { JSON_TEXT } from '../../../core/engine/vectors/read-values.ts';
import { RemoteRunner } from '../../../core/run/remote/remote-runner.ts';
import { copyFromS3 } from '../../e2e/support/objects.ts';
import { home } from '../../support/cli.ts';
import { deployed } from './local-stack.ts';

vi.setConfig({ testTimeout: 900_000, hookTimeout: 1_800_000 });

const taskNamed = (name) => TASKS.find((task) => task.name === name);
let node, file, stack;

beforeAll(async () => {
  ({ node, file } = await startWithLineitem(1));
  stack = await deployed({
    cassandra: { hosts: [node.host], port: node.port },
    backups: { nightly: { bucket: 'backups', coverageCheck: false } },
    exports: { bucket: 'lake' },
    keyspaces: ['tpch'],
    limits: { scansPerFunction: 4 },
  });
  for (const Bucket of ['backups', 'lake']) await stack.s3.send(new CreateBucketCommand({ Bucket }));
  for (const Key of globSync('tpch/*/snapshots/one/*', { cwd: node.dataPath })) {
    const params = { Bucket: 'backups', Key, Body: createReadStream(join(node.dataPath, Key)) };
    await new Upload({ client: stack.s3, params }).done();
  }
});
afterAll(() => Promise.all([stack?.stop(), node?.stop()]));

async function expectRight(name, options) {
  const task = taskNamed(name);
  const runner = new RemoteRunner(stack.api, {}, { signApiRequest: async (_, { headers }) => headers });
  const answer = await runner.run({ sql: task.sql, options });
  const rows = [];
  for await (const batch of answer.rows(JSON_TEXT)) rows.push(...batch);
  await runner.close();
  expect(isRight(rows, await expectedAnswer(file, task), true)).toBe(true);
}

it.for([
  ['the cluster', {}],
  ['a backup', { backup: 'nightly' }],
])("estimates q1's cost from %s within a factor of two", async ([, options], { annotate }) => {
  const request = { sql: taskNamed('q1').sql, options };
  const { estimate } = await (
    await fetch(`${stack.api}explain`, { method: 'POST', body: JSON.stringify(request) })
  ).json();
  const runs = [await stack.run(request), await stack.run(request), await stack.run(request)];
  await annotate(JSON.stringify({ estimate, runs: runs.map(({ cost, stats }) => ({ ...cost, ...stats })) }));
  const [, median] = runs.map(({ cost }) => cost.dollars).sort((a, b) => a - b);
  expect(Math.abs(Math.log2(estimate.dollars / median))).toBeLessThan(1);
});

describe.each([
  ['the cluster', { concurrency: 8 }],
  ['a backup', { backup: 'nightly' }],
])('from %s', (_, options) => {
  it('answers q1', () => expectRight('q1', options));

  it('exports every row', async () => {
    const task = taskNamed('export-parquet');
    const { location, error } = await stack.run({ sql: task.sql, options, export: {} });
    expect(error).toBeUndefined();
    const folder = mkdtempSync(join(home, 'copy-'));
    await copyFromS3(stack.s3, location, folder);
    expect(await digestOfFiles(join(folder, '*.parquet'), task)).toEqual((await expectedAnswer(file, task)).rows);
    rmSync(folder, { recursive: true });
  });
});

it('shuffles six million groups', () => expectRight('large-groups', { backup: 'nightly' }));

it("stays within every function's memory and disk", async ({ annotate }) => {
  const usage = await stack.usage();
  await annotate(JSON.stringify(usage));
  expect(Object.values(usage).flatMap(({ errors }) => errors)).toEqual([]);
});
