// `npm run localstack`, as its user runs it.
import { execFile } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it, onTestFinished } from 'vitest';
import { processesOf } from '../../../localstack/host/kept.ts';
import { claimPort, isListening } from '../../../localstack/host/ports.ts';

const LONG = { timeout: 15 * 60_000 };
const temporary = mkdtempSync(join(tmpdir(), 'demo-'));
afterAll(() => rmSync(temporary, { recursive: true }));

function shell(script) {
  const options = { cwd: join(import.meta.dirname, '../../..'), env: { ...process.env, TMPDIR: temporary } };
  return new Promise((resolve) =>
    execFile('sh', ['-ec', script], options, (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, stdout, stderr }),
    ),
  );
}

function pagesOf(stdout) {
  const paths = [...stdout.matchAll(/ Saved (.*)/g)].map(([, path]) => path);
  onTestFinished(() => paths.forEach((path) => rmSync(path)));
  return paths.map((path) => readFileSync(path, 'utf8'));
}

async function expectNothingLeft(...ports) {
  for (const port of ports) expect(await isListening(port)).toBe(false);
  expect(readdirSync(temporary).filter((name) => name.startsWith('ringscan-'))).toEqual([]);
  expect(await processesOf(temporary)).toEqual([]);
}

it("saves the page of a backup's report, prints commands that work, and is stopped by the last", LONG, async () => {
  const [port, cassandraPort] = [await claimPort(), await claimPort()];
  // The port spares any other stack that this checkout keeps.
  const stop = `npm run localstack:stop -- --port ${port}`;
  onTestFinished(() => shell(stop));
  const { status, stdout, stderr } = await shell(
    `npm run localstack -- --keep --port ${port} --cassandra-port ${cassandraPort}`,
  );
  expect(status, stderr).toBe(0);
  expect(stdout).toContain('The report demo has 5 rows, from the backup demo.');
  expect(pagesOf(stdout)).toEqual([expect.stringMatching(/<html[^]*Bergen/)]);

  const [, commands] = /Try:\n([^]*)Stop it with: npm run localstack:stop\n/.exec(stdout);
  const tried = await shell(commands.replaceAll('curl ', 'curl --fail '));
  expect(tried.status, tried.stderr).toBe(0);
  expect(tried.stdout).toMatch(/Bergen[^]*Bergen[^]*succeeded[^]*demo/);

  expect(await shell(stop)).toMatchObject({ status: 0, stderr: expect.stringContaining('Stopped Cassandra') });
  await expectNothingLeft(port, cassandraPort);
});

it("deploys a file that was written for AWS, and fails with its report's error", LONG, async () => {
  const [port, file] = [await claimPort(), join(temporary, 'aws.json')];
  const topic = 'arn:aws:sns:eu-west-1:111111111111:reports';
  const report = { schedule: 'rate(1 minute)', topic };
  const config = {
    version: 1,
    stackName: 'Mine',
    backups: { prod: { bucket: 'acme-backups', prefix: 'prod', cacheDays: 1 } },
    exports: { bucket: 'acme-exports' },
    keyspaces: ['shop', 'books_ks'],
    alarmTopic: topic,
    reports: [
      { ...report, name: 'books', sql: 'SELECT book_name FROM books_ks.books', export: {} },
      { ...report, name: 'orders', sql: 'SELECT count(*) FROM shop.orders' },
    ],
  };
  writeFileSync(file, JSON.stringify(config));
  const { status, stdout, stderr } = await shell(`npm run localstack -- --config ${file} --port ${port}`);
  expect(pagesOf(stdout), stderr).toEqual([expect.stringContaining('Bergen'), expect.stringContaining('scarlet')]);
  expect(stderr).toMatch(/backups.prod: replaced[^]*The report orders failed: .*shop/);
  expect(status).not.toBe(0);
  await expectNothingLeft(port);
});
