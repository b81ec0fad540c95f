import { startCassandra } from '../../localstack/cassandra.ts';

export default async function setup(project) {
  const node = await startCassandra({ version: '4.1.10' });
  project.provide('cassandra', { host: node.host, port: node.port });
  return () => node.stop();
}
