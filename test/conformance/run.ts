// Runs a folder of queries with known answers under several plans. See docs/contributing.md.
import { readdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Command, Option } from 'commander';
import { Connection } from '../../core/api/connection.ts';
import { JSON_TEXT } from '../../core/engine/vectors/read-values.ts';
import { startCassandra } from '../../localstack/cassandra.ts';
import { clientVariables } from '../../localstack/localstack.ts';
import { nodePlatform } from '../../platform/node.ts';
import { takeSnapshot } from '../support/backups.ts';
import { askIn, CACHE_STATES, newCacheFolder } from '../support/cache.ts';
import { differenceBetween, parseExactly } from './compare.ts';
import { loadSuite } from './load.ts';

const MODES = {
  default: {},
  'no-pushdown': { pushdown: false },
  'no-allow-filtering': { allowFiltering: false },
  '1-split': { splits: 1 },
  '37-splits': { splits: 37 },
};

/** Small ranges give small tables several. */
const CACHED = { splitSizeMb: 2 };

const program = new Command('npm run conformance --')
  .argument('<folder>', 'the suite')
  .option('--port <number>', 'use the Cassandra that listens here on 127.0.0.1, and start none', Number)
  .option('--api <url>', 'run on a deployed stack, which reads the Cassandra on --port (default 9042)')
  .addOption(new Option('--from-snapshot', 'take a nodetool snapshot, and run on that').conflicts('api'))
  .option('--backup <name>', 'with --api, run on the backup that the stack declares by this name')
  .option('--cache', 'run on a snapshot, with a cold, a warm and a half-filled cache in place of the modes')
  .option('--no-load', 'its data is loaded already')
  .option('--mode <name...>', `run only some of: ${Object.keys(MODES).join(', ')}`)
  .addOption(
    new Option(
      '--quick',
      'run each case on a snapshot, a third through its cache and a third on the cluster, in the modes by turns',
    ).conflicts(['api', 'fromSnapshot']),
  )
  .option('--match <pattern>', 'run only the cases whose file/name matches')
  .parse();
const [folder] = program.args;
const flags = program.opts();
if (flags.backup && !flags.api)
  program.error('--backup needs --api. To run embedded on a backup, use --from-snapshot.');
/** The cases of which a backup is asked less than the cluster is, by the reason. */
const excused = { refused: new Set(), unbounded: new Set() };

// LocalStack checks no signature, so a stack on loopback needs no real credentials, nor a search for them.
if (flags.api && new URL(flags.api).hostname === '127.0.0.1') {
  delete process.env.AWS_PROFILE;
  Object.assign(process.env, clientVariables(new URL(flags.api).origin));
}

async function readCases() {
  const cases = [];
  for (const file of await readdir(join(folder, 'cases'))) {
    const lines = (await readFile(join(folder, 'cases', file), 'utf8')).split('\n').filter((line) => line.trim());
    for (const line of lines) {
      const fields = JSON.parse(line);
      cases.push({ ...fields, name: `${file.replace('.jsonl', '')}/${fields.name}`, rows: parseExactly(line).rows });
    }
  }
  return cases.filter(({ name }) => new RegExp(flags.match ?? '').test(name));
}

/** Only a running node can apply raw CQL or answer for a virtual table. */
const needsCluster = ({ sql, filter }) => filter !== undefined || /\bsystem_views\./i.test(sql);

/** Says what is wrong with the case's outcome, if anything. */
async function check({ runner, isBackup }, each, mode) {
  const { name, sql, filter, rows, ordered, maxRowsRead, errorMentions } = each;
  const mustBeRefused = isBackup && needsCluster(each);
  const options = {
    ...(MODES[mode] ?? CACHED),
    ...(filter && { filter }),
    ...(flags.backup && { backup: flags.backup }),
  };
  const actual = [];
  let rowsRead;
  try {
    const answer = await runner.run({ sql, options });
    for await (const batch of answer.rows(JSON_TEXT)) actual.push(...batch.map((row) => parseExactly(`[${row}]`)));
    ({ rowsRead } = answer.stats());
    await answer.dispose();
  } catch (error) {
    if (mustBeRefused && error.code === 'UNSUPPORTED') {
      excused.refused.add(`${name}: ${error.message}`);
      return undefined;
    }
    const isExpected = error.code !== 'INTERNAL' && errorMentions?.every((word) => error.message.includes(word));
    return isExpected ? undefined : `failed: ${error.message}`;
  }
  if (!rows || mustBeRefused) return 'succeeded, but should have failed';
  if (mode === 'default' && rowsRead > maxRowsRead) {
    const excess = `read ${rowsRead} rows, over ${maxRowsRead}`;
    if (!isBackup) return excess;
    // The bound counts what Cassandra sends after its own filters and indexes.
    excused.unbounded.add(`${name}: ${excess}`);
  }
  return differenceBetween(actual, rows, ordered);
}

const cases = await readCases();
const node = flags.port || flags.api ? { host: '127.0.0.1', port: flags.port ?? 9042 } : await startCassandra();
if (flags.load) await loadSuite(folder, node);
// Without estimates, default options would never take the paths that size splits by them.
await node.nodetool?.('flush');
await node.nodetool?.('refreshsizeestimates');

let passed = 0;
let failed = 0;

/** `casesIn` gives the cases to run in a mode. */
async function runOn(source, casesIn, modes = plans) {
  const connection = await Connection.open(source, nodePlatform);
  const subject = { runner: connection.runner, isBackup: Boolean(source.backup ?? flags.backup) };
  for (const mode of modes) {
    const started = performance.now();
    const own = casesIn(mode);
    const title = subject.isBackup ? `${mode}, on a backup` : mode;
    for (const each of own) {
      const ask = () => check(subject, each, mode);
      const fault = await (mode in MODES ? ask() : askIn(mode, source.backup.cache.folder, ask));
      if (fault) console.log(`FAIL ${title} ${each.name}: ${fault}\n     ${each.sql}`);
      if (fault) failed++;
      else passed++;
    }
    if (own.length > 0)
      console.log(`${title}: ${own.length} cases in ${Math.round((performance.now() - started) / 1000)} s`);
  }
  await connection.close();
}

async function runCached({ backup }, casesIn) {
  const folder = await newCacheFolder();
  await runOn({ backup: { ...backup, cache: { folder } } }, casesIn, CACHE_STATES);
  await rm(folder, { recursive: true });
}

const plans = flags.mode ?? Object.keys(MODES);
const cluster = { hosts: [node.host], port: node.port };
const snapshot = async () => ({ backup: await takeSnapshot(node, `conformance-${Date.now()}`) });
const byTurns = (modes, first) => (mode) =>
  cases.filter((_, at) => at % 3 === first).filter((_, at) => mode === modes[at % modes.length]);
if (flags.quick) {
  const source = await snapshot();
  await runOn(source, (mode) => (mode === plans[0] ? cases : []));
  await runCached(source, byTurns(CACHE_STATES, 1));
  await runOn(cluster, byTurns(plans, 0));
} else if (flags.api) await runOn({ api: flags.api }, () => cases);
else if (flags.cache) await runCached(await snapshot(), () => cases);
else await runOn(flags.fromSnapshot ? await snapshot() : cluster, () => cases);

await node.stop?.();
if (excused.refused.size + excused.unbounded.size > 0) {
  const list = (title, lines) => console.log([`${title}: ${lines.size}`, ...lines].join('\n  '));
  list('Cases that need a cluster, and were rightly refused', excused.refused);
  list('Cases with the right answer, from more rows than Cassandra would send', excused.unbounded);
}
console.log(`conformance: ${passed} passed, ${failed} failed`);
process.exitCode = failed === 0 && passed > 0 ? 0 : 1;
