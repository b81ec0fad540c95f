// Puts the same queries to `serve` and to a real PostgreSQL.
import { SYSTEM_KEYSPACES, takeSnapshot } from '../../backups.ts';
import { startPostgres } from '../../postgres.ts';
import { AS_TEXT, startServe } from '../../serve.ts';
import { isBreakdown, judge } from './compare.ts';
import { randomQuery } from './queries.ts';
import { KEYSPACE, loadCassandra, POSTGRES_SCRIPT } from './tables.ts';

const CONNECTIONS = 4;
const CLUSTER_SHARE = 10;

/** Loads the tables, and gives the places to serve them from. */
export async function prepareSources(node) {
  await loadCassandra(node);
  const backup = await takeSnapshot(node, `postgres-${Date.now()}`, [KEYSPACE, ...SYSTEM_KEYSPACES]);
  return { backup, cluster: { hosts: [node.host], port: node.port } };
}

/** One connection, which is replaced after a breakdown so that one fault does not fail the queries after it. */
function askerOf(server) {
  let client;
  return async ({ zone, sql: text, values }) => {
    if (!client) {
      client = await server.open();
      await client.query('SET statement_timeout = 60000');
    }
    try {
      await client.query(`SET TIME ZONE '${zone}'`);
      const { fields, rows } = await client.query({ text, values, rowMode: 'array', types: AS_TEXT });
      return { fields, rows };
    } catch (error) {
      if (isBreakdown(error)) {
        await client.end();
        client = undefined;
      }
      return { error };
    }
  };
}

/** Gives a verdict for each of these query numbers, and shows it to `onVerdict` as soon as it is known. */
export async function compareWithPostgres({ backup, cluster }, seed, numbers, onVerdict = () => {}) {
  const servers = {};
  const verdicts = [];
  const left = numbers.values();

  async function work() {
    const ask = Object.fromEntries(Object.entries(servers).map(([name, server]) => [name, askerOf(server)]));
    for (const number of left) {
      const query = randomQuery(seed, number);
      const source = cluster && number % CLUSTER_SHARE === 0 ? 'cluster' : 'backup';
      const [expected, got] = await Promise.all([ask.postgres(query), ask[source](query)]);
      if (expected.error && !expected.error.severity) throw expected.error;
      const verdict = { query, source, isAnswerable: !expected.error, ...judge(query, expected, got) };
      verdicts.push(verdict);
      onVerdict(verdict);
    }
  }

  try {
    const serve = (where) => startServe({ ...where, keyspace: KEYSPACE }, { keyspaces: [KEYSPACE] });
    servers.postgres = await startPostgres();
    await (await servers.postgres.open()).query(POSTGRES_SCRIPT);
    servers.backup = await serve({ backup: { ...backup, cache: {} } });
    if (cluster) servers.cluster = await serve(cluster);
    await Promise.all(Array.from({ length: CONNECTIONS }, work));
  } finally {
    await Promise.all(Object.values(servers).map((server) => server.close()));
  }
  return verdicts.sort((a, b) => a.query.number - b.query.number);
}
