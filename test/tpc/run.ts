// Holds TPC-H and TPC-DS to DuckDB's answers, and to one read of each table. See docs/contributing.md.
import { resolve } from 'node:path';
import { Command, Option } from 'commander';
import { differenceFrom } from '../../bench/tpc/compare.ts';
import { backupOf, startWithSuite } from '../../bench/tpc/load.ts';
import { referenceFor } from '../../bench/tpc/reference.ts';
import { suiteOf } from '../../bench/tpc/suites.ts';
import { openSubject, PLANS } from './subjects.ts';

const SCALES = { h: 0.1, ds: 0.01 };
const SOURCES = ['backup', 'cluster'];

const program = new Command('npm run test:tpc --')
  .addOption(new Option('--suite <name>', 'run only TPC-H or TPC-DS').choices(Object.keys(SCALES)))
  .option('--scale <factor>', `default ${SCALES.h} for TPC-H, and ${SCALES.ds} for TPC-DS`, Number)
  .addOption(new Option('--source <name>', 'read only this; a loaded backup needs no Cassandra').choices(SOURCES))
  .addOption(new Option('--plan <name...>', 'run only these').choices(Object.keys(PLANS)))
  .option('--query <number...>', 'run only these')
  .option('--memory-mb <size>', "hold ringscan's engine to this", Number)
  .option('--explain', "print each query's plan before it runs")
  .option('--against <folder>', "run another checkout's code, by default on the cluster under the default plan")
  .parse();
const flags = program.opts();
const checkout = flags.against && resolve(flags.against);
const sources = flags.source ? [flags.source] : checkout ? ['cluster'] : SOURCES;
const plans = flags.plan ?? (checkout ? ['default'] : Object.keys(PLANS));
if (checkout && plans.includes('cramped')) program.error('Another checkout cannot be cramped. Use --memory-mb.');

const count = (number) => number.toLocaleString('en-US').padStart(11);
const figures = ({ seconds, rowsRead, rowsKept }) =>
  `${seconds.toFixed(2).padStart(7)} s ${count(rowsRead)} read ${count(rowsKept)} written`;

async function check(subject, { sql, reference }, plan) {
  const { rowsHeld } = reference;
  let started = performance.now();
  const elapsed = () => (performance.now() - started) / 1000;
  try {
    if (flags.explain) console.log(await subject.explain(sql, plan));
    started = performance.now();
    const { rows, rowsRead, rowsKept, shuffles } = await subject.answer(sql, plan, rowsHeld);
    const seconds = elapsed();
    const difference = differenceFrom(reference, rows);
    const faults = difference ? [`wrong: ${difference}`] : [];
    // Another checkout is there to be measured, and may be older than this rule.
    if (rowsRead > rowsHeld && !checkout) faults.push(`its tables hold only ${count(rowsHeld).trim()} rows`);
    return { seconds, rowsRead, rowsKept, shuffles, faults };
  } catch (error) {
    const fault = `${error.code}: ${error.code === 'INTERNAL' ? (error.cause ?? error).stack : error.message}`;
    return { seconds: elapsed(), rowsRead: 0, rowsKept: 0, faults: [fault] };
  }
}

/** Prints a line for each query, and gives the sums. */
async function runPlan(subject, queries, plan, title) {
  console.log(`\n${title}`);
  const sums = { title, seconds: 0, rowsRead: 0, rowsKept: 0, failed: [] };
  for (const query of queries) {
    const { faults, shuffles, ...outcome } = await check(subject, query, plan);
    const notes = [...(shuffles ? [`shuffles: ${shuffles}`] : []), ...faults.map((fault) => `FAIL ${fault}`)];
    const answered = `${count(query.reference.rowCount)} in the answer`;
    console.log([`${query.name.padEnd(4)}${figures(outcome)}${answered}`, ...notes].join('  '));
    for (const [figure, amount] of Object.entries(outcome)) sums[figure] += amount;
    if (faults.length > 0) sums.failed.push(query.name);
  }
  return sums;
}

async function runSuite(suite) {
  const queries = [];
  for (const query of suite.queries) queries.push({ ...query, reference: await referenceFor(suite.tables, query.sql) });
  const node = sources.includes('cluster') ? await startWithSuite(suite) : undefined;
  const sums = [];
  try {
    for (const source of sources) {
      const where = source === 'cluster' ? { hosts: [node.host], port: node.port } : { backup: await backupOf(suite) };
      const subject = await openSubject({ ...where, keyspace: suite.keyspace, memoryMb: flags.memoryMb }, checkout);
      for (const plan of plans) sums.push(await runPlan(subject, queries, plan, `${suite.title}, ${source}, ${plan}`));
      await subject.close();
    }
  } finally {
    await node?.stop();
  }
  return sums;
}

const suites = [];
for (const name of flags.suite ? [flags.suite] : Object.keys(SCALES))
  suites.push(await suiteOf(name, flags.scale ?? SCALES[name], flags.query?.map(Number)));
const sums = [];
for (const suite of suites) sums.push(...(await runSuite(suite)));

console.log('\nSums');
for (const { title, failed, ...each } of sums)
  console.log(`${title.padEnd(44)}${figures(each)}  ${failed.length > 0 ? `FAIL ${failed.join(' ')}` : 'passed'}`);
process.exitCode = sums.some(({ failed }) => failed.length > 0) ? 1 : 0;
