// Compares `ringscan serve` with a real PostgreSQL on random queries.
import { globSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { Command } from 'commander';
import { startCassandra } from '../../../../localstack/cassandra.ts';
import { copySnapshot } from '../../backups.ts';
import { describeVerdict, summarize } from './report.ts';
import { KEYSPACE } from './tables.ts';
import { compareWithPostgres, prepareSources } from './trial.ts';

const flags = new Command('npm run test:postgres --')
  .option('--queries <number>', 'how many to compare', Number, 2000)
  .option('--seed <number>', 'another gives other queries of the same rows', Number, 1)
  .option('--only <numbers>', 'run just these queries of the seed, with commas between', (text) =>
    text.split(',').map(Number),
  )
  .option('--refusals <number>', 'how many of the commonest to show', Number, 40)
  .option(
    '--port <number>',
    'of a running Cassandra node',
    Number,
    Number(process.env.TEST_CASSANDRA_PORT) || undefined,
  )
  .option('--keep-backup <folder>', "copy the tables' nodetool snapshot there")
  .option('--backup <folder>', 'run from such a copy, with no Cassandra')
  .parse()
  .opts();

function keptBackup(location) {
  const names = globSync(`${KEYSPACE}/*/snapshots/*`, { cwd: location }).map((path) => basename(path));
  if (names.length === 0) throw new Error(`${location} has no backup of the tables. Make one with --keep-backup.`);
  return { location: resolve(location), name: names.sort().at(-1) };
}

async function compare(sources) {
  const numbers = flags.only ?? Array.from({ length: flags.queries }, (_, at) => at + 1);
  const verdicts = await compareWithPostgres(sources, flags.seed, numbers, (verdict) => {
    if (flags.only || verdict.outcome === 'wrong') console.log(describeVerdict(verdict));
    if (verdict.query.number % 1000 === 0) console.error(`${verdict.query.number} of ${numbers.length} compared`);
  });
  console.log(`\n${summarize(verdicts, flags.refusals)}`);
  process.exitCode = verdicts.some(({ outcome }) => outcome === 'wrong') ? 1 : 0;
}

if (flags.backup) await compare({ backup: keptBackup(flags.backup) });
else {
  const node = flags.port ? { host: '127.0.0.1', port: flags.port } : await startCassandra({ isLight: true });
  try {
    const sources = await prepareSources(node);
    if (flags.keepBackup) await copySnapshot(sources.backup, flags.keepBackup);
    await compare(sources);
  } finally {
    await node.stop?.();
  }
}
