import { counted } from '../../core/values/quantities.ts';
import { connect } from '../../index.ts';
import { type CassandraNode, startCassandra } from '../../localstack/cassandra.ts';
import { note, output } from '../terminal.ts';
import { EXPLAINED, QUESTIONS } from '../../localstack/sample/questions.ts';
import { loadSampleData, READING_COUNT } from '../../localstack/sample/sample-data.ts';

export async function runDemo(port: number, keep: boolean): Promise<void> {
  note('Starting Cassandra...');
  const node = await startCassandra({ port });
  try {
    note(`Loading 5 books and ${counted(READING_COUNT, 'sensor reading')}...`);
    await loadSampleData(node);
    await askQuestions(node);
  } catch (error) {
    await node.stop();
    throw error;
  }
  if (!keep) return node.stop();
  await node.keep();
  const query = `npx ringscan query --port ${port} "SELECT site, avg(celsius) FROM sensors.readings GROUP BY site"`;
  await output(`\nCassandra is still running. Try:\n  ${query}\nStop it with: kill ${node.pid}\n`);
}

async function askQuestions({ host, port }: CassandraNode): Promise<void> {
  const rs = await connect({ hosts: [host], port });
  try {
    for (const { title, sql } of QUESTIONS) {
      await output(`\n${title}\n  ${sql}\n`);
      const started = performance.now();
      await rs.sql(sql).show();
      await output(`Took ${((performance.now() - started) / 1000).toFixed(2)} s.\n`);
    }
    await output(`\nThe plan of the last query\n\n${await rs.sql(EXPLAINED.sql).explain()}\n`);
  } finally {
    await rs.close();
  }
}
