import cassandra from 'cassandra-driver';

/** A stock driver client, for what ringscan does not do: schema changes, and checking its work. */
export async function adminClient(node, options = {}) {
  const client = new cassandra.Client({
    contactPoints: [node.host],
    protocolOptions: { port: node.port, maxVersion: 4 },
    localDataCenter: node.datacenter ?? 'datacenter1',
    socketOptions: { readTimeout: 60_000 },
    isMetadataSyncEnabled: false,
    ...options,
  });
  await client.connect();
  return client;
}

/** Runs statements that each end with a semicolon at the end of a line. */
export async function runCql(client, script) {
  const statements = script.replace(/^\s*--.*$/gm, '').split(/;\s*$/m);
  for (const statement of statements) if (statement.trim()) await client.execute(statement);
}

export function createKeyspace(client, name, replicas = 1) {
  return runCql(
    client,
    `DROP KEYSPACE IF EXISTS ${name};
     CREATE KEYSPACE ${name} WITH replication = {'class': 'SimpleStrategy', 'replication_factor': ${replicas}};`,
  );
}
