// One timed run, in a process of its own so that its CPU and peak memory are its alone. Prints one JSON line.
import { Connection } from '../core/api/connection.ts';
import type { Cluster } from '../core/cassandra/cluster.ts';
import { encodeValue } from '../core/cassandra/encode.ts';
import { mapConcurrently } from '../core/concurrently.ts';
import { Engine } from '../core/engine/engine.ts';
import { JSON_TEXT } from '../core/engine/read-values.ts';
import { catalogOf } from '../core/job/cluster-catalog.ts';
import type { Plan, Scan, Split } from '../core/plan/plan.ts';
import { planQuery } from '../core/plan/planner.ts';
import { fromParameter } from '../core/values/parameter.ts';
import { tuneHeapForScans } from '../platform/heap.ts';
import { nodePlatform } from '../platform/node.ts';

export interface Trial {
  readonly seconds: number;
  readonly cpuSeconds: number;
  readonly peakMb: number;
  readonly rowsRead: number;
  /** Each value as JSON. The floor has none. */
  readonly rows?: string[][];
}

type Outcome = Pick<Trial, 'rowsRead' | 'rows'>;

async function ringscan(connection: Connection, sql: string): Promise<() => Promise<Outcome>> {
  await connection.runner.run({ sql: 'SELECT 1' });
  return async () => {
    const answer = await connection.runner.run({ sql });
    const rows: string[][] = [];
    for await (const batch of answer.rows(JSON_TEXT)) rows.push(...batch);
    return { rows, rowsRead: answer.stats().rowsRead };
  };
}

/** Pulls the pages that ringscan would, with the same CQL, splits and lanes, and discards them unread. */
async function floor(connection: Connection, sql: string): Promise<() => Promise<Outcome>> {
  const cluster = await connection.cluster();
  const catalog = { ...catalogOf(cluster), snapshot: () => Promise.resolve([]) };
  const plan = await new Engine({ folder: '', memoryMb: 256 }).plan((session) =>
    planQuery({ sql }, catalog, session, new Date().toISOString()),
  );
  const scan = plan.scans[0]!;
  return async () => {
    const counts = await mapConcurrently(scan.splits, plan.concurrency, (split) => pull(cluster, plan, scan, split));
    return { rowsRead: counts.reduce((sum, count) => sum + count) };
  };
}

async function pull(cluster: Cluster, { consistency }: Plan, scan: Scan, split: Split): Promise<number> {
  const { statement, splitTypes, keyspace, pageSize } = scan;
  let rows = 0;
  for (const own of split.kind === 'range' ? [[split.start, split.end]] : split.keys) {
    const values = [
      ...own.map((value, index) => encodeValue(splitTypes[index]!, value)),
      ...statement.values.map(({ type, value }) => encodeValue(type, fromParameter(value))),
    ];
    let pagingState: string | undefined;
    do {
      const response = await cluster.fetchPage({
        cql: statement.cql,
        values,
        keyspace,
        consistency,
        pageSize,
        pagingState,
        failures: 0,
      });
      rows += response.page.rowCount;
      response.page.release();
      ({ pagingState } = response);
    } while (pagingState !== undefined);
  }
  return rows;
}

tuneHeapForScans();
const [contender, port, sql] = process.argv.slice(2) as ['ringscan' | 'floor', string, string];
const connection = await Connection.open({ port: Number(port) }, nodePlatform);
const run = await { ringscan, floor }[contender](connection, sql);
const started = performance.now();
const cpuBefore = process.cpuUsage();
const outcome = await run();
const { user, system } = process.cpuUsage(cpuBefore);
const trial: Trial = {
  ...outcome,
  seconds: (performance.now() - started) / 1000,
  cpuSeconds: (user + system) / 1e6,
  peakMb: process.resourceUsage().maxRSS / 1024,
};
await connection.close();
console.log(JSON.stringify(trial));
