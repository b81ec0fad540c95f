// Times TPC-H's queries from the cluster, its snapshot and a warm cache of that, and on request on Spark and Trino.
import { Command, Option } from 'commander';
import type { ConnectOptions } from '../../core/api/options.ts';
import { messageOf } from '../../core/errors.ts';
import type { Contender } from '../contender.ts';
import { trial } from '../own.ts';
import { Results } from '../results.ts';
import { warmCacheOn } from './cached.ts';
import { differenceFrom, EXACTLY, ROUGHLY } from './compare.ts';
import { backupOf, startWithSuite } from './load.ts';
import { peersOn, Timeout } from './peers.ts';
import { type Reference, referenceFor } from './reference.ts';
import { type Query, suiteOf } from './suites.ts';
import { type Fault, summary } from './summary.ts';

/** A scan, joins, groups and a sort, to have the JVMs compile them. */
const WARM_UP = 3;
const MESSAGE_CHARACTERS = 500;
const OWN = ['ringscan', 'backup', 'cache'];

const flags = new Command('npm run bench:tpch --')
  .option('--scale <factor>', "TPC-H's scale factor", Number, 0.3)
  .option('--runs <count>', 'timed runs of each', Number, 3)
  .option('--peers', 'also run Spark and Trino (which needs Java 24 or 25)')
  .option('--timeout <seconds>', 'give up on a query of a peer after this long', Number, 240)
  .option('--query <number...>', 'run only these')
  .addOption(new Option('--own <name...>', "which of ringscan's to run").choices(OWN).default(OWN))
  .parse()
  .opts<{ scale: number; runs: number; peers?: boolean; timeout: number; query?: string[]; own: string[] }>();

const suite = await suiteOf('h', flags.scale, flags.query?.map(Number));
const [warmUp] = (await suiteOf('h', flags.scale, [WARM_UP])).queries as [Query];
const references = new Map<Query, Reference>();
for (const query of suite.queries) references.set(query, await referenceFor(suite.tables, query.sql));

const ringscanOn = (name: string, where: ConnectOptions): Contender => ({
  name,
  run: (task) => trial('ringscan', { ...where, keyspace: suite.keyspace }, task),
});
const node = flags.peers || flags.own.includes('ringscan') ? await startWithSuite(suite) : undefined;
const backup = await backupOf(suite);
const own: Contender[] = [];
for (const name of flags.own)
  own.push(
    name === 'cache'
      ? await warmCacheOn(backup, suite)
      : ringscanOn(name, name === 'backup' ? { backup } : { port: node!.port }),
  );
const peers = flags.peers ? await peersOn(node!.port, warmUp.sql, flags.timeout) : [];
const contenders = [...own, ...peers];
const results = new Results();
const faults: Fault[] = [];

async function race(query: Query, contender: Contender): Promise<void> {
  const note = (kind: Fault['kind'], message: string): void => {
    faults.push({ query: query.name, contender: contender.name, kind, message: message.slice(0, MESSAGE_CHARACTERS) });
    console.error(`${query.name}: ${contender.name} ${kind}: ${faults.at(-1)!.message}`);
  };
  try {
    const timed = (await contender.run({ ...query, kind: 'query' }))!;
    results.add(query.name, contender.name, timed);
    console.error(`${query.name}: ${contender.name} ${timed.seconds.toFixed(3)} s`);
    const difference = differenceFrom(references.get(query)!, timed.rows!, own.includes(contender) ? EXACTLY : ROUGHLY);
    if (difference) note('wrong', difference);
  } catch (error) {
    // The message of a failed process starts with its whole command line.
    note(error instanceof Timeout ? 'timed out' : 'failed', (error as { stderr?: string }).stderr || messageOf(error));
  }
}

const hasTimedOut = (query: Query, { name }: Contender): boolean =>
  faults.some((fault) => fault.query === query.name && fault.contender === name && fault.kind === 'timed out');

console.error('Warming up...');
for (const contender of contenders) await contender.run({ ...warmUp, kind: 'query' });
// Each round runs every query, so that a slow spell of the machine costs each of them one run.
for (let round = 0; round < flags.runs; round++)
  for (const query of suite.queries)
    for (const contender of contenders) if (!hasTimedOut(query, contender)) await race(query, contender);
for (const contender of contenders) await contender.stop?.();
await node?.stop();

const namesOf = (all: readonly { name: string }[]): string[] => all.map(({ name }) => name);
console.log(`${suite.title}: seconds, as medians of ${flags.runs} with the least and the most.`);
console.log(summary({ queries: namesOf(suite.queries), own: namesOf(own), peers: namesOf(peers), results, faults }));
process.exitCode = faults.some(({ contender }) => namesOf(own).includes(contender)) ? 1 : 0;
