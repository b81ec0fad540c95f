import { BATCH } from './batch.ts';
import type { Task } from './contender.ts';
import queries from './queries.json' with { type: 'json' };

const EVERYTHING = 'SELECT * FROM tpch.lineitem';

const RACES: readonly Task[] = [
  ...Object.entries(queries).map(([name, sql]): Task => ({ name, sql, kind: 'query' })),
  BATCH,
  { name: 'lookup-from-launch', sql: queries.lookup, kind: 'launch' },
  { name: 'q1-on-snapshot', sql: queries.q1, kind: 'snapshot' },
  { name: 'export-csv', sql: EVERYTHING, kind: 'csv' },
  { name: 'export-parquet', sql: EVERYTHING, kind: 'parquet' },
];

const WIDE = 'l_comment, l_shipinstruct, l_shipmode, l_partkey, l_suppkey, l_extendedprice, l_shipdate, l_commitdate';

/** At scale 1, each of these holds several times the memory that it is given. Only ringscan runs them. */
const TOO_LARGE: readonly Omit<Task, 'memoryMb'>[] = [
  {
    name: 'large-partitions',
    kind: 'query',
    sql: `SELECT l_orderkey, string_agg(l_comment, '' ORDER BY l_linenumber) AS comments FROM tpch.lineitem
          GROUP BY l_orderkey HAVING count(*) > 1 ORDER BY comments, l_orderkey LIMIT 5`,
  },
  {
    name: 'large-groups',
    kind: 'query',
    sql: `SELECT ${WIDE}, sum(l_quantity) AS quantity FROM tpch.lineitem GROUP BY ${WIDE} ORDER BY quantity, ${WIDE} LIMIT 5`,
  },
  { name: 'large-distinct', kind: 'query', sql: `SELECT count(*) FROM (SELECT DISTINCT ${WIDE} FROM tpch.lineitem)` },
  {
    name: 'large-join',
    kind: 'query',
    sql: `SELECT count(*), sum(a.l_extendedprice - b.l_quantity), max(a.l_shipinstruct || b.l_shipmode)
          FROM tpch.lineitem a JOIN tpch.lineitem b ON a.l_comment = b.l_comment AND a.l_partkey = b.l_partkey`,
  },
  { name: 'large-export', kind: 'csv', sql: EVERYTHING },
  { name: 'large-sort', kind: 'csv', sql: `${EVERYTHING} ORDER BY l_comment` },
];

export const TASKS: readonly Task[] = [...RACES, ...TOO_LARGE.map((task) => ({ ...task, memoryMb: 256 }))];

/** Enough of every code path to have the JVMs compile it, at the cost of one scan. */
export const WARM_UP = RACES.filter(({ name }) => ['q1', 'lookup'].includes(name));
