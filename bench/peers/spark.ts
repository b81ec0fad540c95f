import { readFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { installArtifact, installArtifacts } from '../../localstack/cassandra/jars.ts';
import { findJavaHome } from '../../localstack/cassandra/java.ts';
import { systemProperties } from '../../localstack/cassandra/jvm.ts';
import { cached } from '../../localstack/host/cache.ts';
import { claimPort, isListening, LOOPBACK } from '../../localstack/host/ports.ts';
import { run } from '../../localstack/host/run.ts';
import { startServer } from '../../localstack/host/server.ts';
import type { Contender } from '../contender.ts';
import { engineContender, type Peer } from './engine.ts';

const SPARK = 'org.apache.spark:spark-sql_2.12:3.5.10';
const CONNECTOR = 'com.datastax.spark:spark-cassandra-connector-assembly_2.12:3.5.1';
const OPENED = [
  'lang',
  'lang.invoke',
  'lang.reflect',
  'io',
  'net',
  'nio',
  'util',
  'util.concurrent',
  'util.concurrent.atomic',
];
const INTERNAL = ['sun.nio.ch', 'sun.nio.cs', 'sun.security.action', 'sun.util.calendar'];

export async function spark(cassandraPort: number): Promise<Contender> {
  return engineContender('Spark', await sparkLauncher(cassandraPort));
}

/** Installs Spark, and gives what starts a server. */
export async function sparkLauncher(cassandraPort: number): Promise<() => Promise<Peer>> {
  const javaHome = await findJavaHome();
  const jars = [
    join(await installArtifacts('spark', 'Spark', [SPARK], javaHome), '*'),
    await installArtifact('spark-connector', "Spark's Cassandra connector", CONNECTOR, javaHome),
  ].join(delimiter);
  const source = join(import.meta.dirname, 'Spark.java');
  const classes = await cached({
    name: 'spark-server',
    title: 'the Spark harness',
    inputs: [await readFile(source, 'utf8')],
    install: async (target, workspace) =>
      void (await run(workspace, 'Compiling it', {
        file: join(javaHome, 'bin/javac'),
        args: ['-proc:none', '-cp', jars, '-d', target, source],
      })),
  });
  return () => start(join(javaHome, 'bin/java'), classes + delimiter + jars, cassandraPort);
}

async function start(java: string, classPath: string, cassandraPort: number): Promise<Peer> {
  const port = await claimPort();
  const settings = (folder: string): string[] =>
    systemProperties({
      'java.io.tmpdir': folder,
      'spark.master': 'local[*]',
      'spark.ui.enabled': false,
      'spark.driver.host': LOOPBACK,
      'spark.sql.catalog.cassandra': 'com.datastax.spark.connector.datasource.CassandraCatalog',
      'spark.sql.defaultCatalog': 'cassandra',
      'spark.sql.extensions': 'com.datastax.spark.connector.CassandraSparkExtensions',
      'spark.sql.shuffle.partitions': 2,
      'spark.cassandra.connection.host': LOOPBACK,
      'spark.cassandra.connection.port': cassandraPort,
      'spark.cassandra.input.fetch.sizeInRows': 5000,
      // At the default size, its count(*) passes the server's timeout.
      'spark.cassandra.input.split.sizeInMB': 16,
    });
  const opens = [...OPENED.map((name) => `java.${name}`), ...INTERNAL].map(
    (name) => `--add-opens=java.base/${name}=ALL-UNNAMED`,
  );
  const server = await startServer({
    name: 'Spark',
    prepare: async (folder) => ({
      file: java,
      args: ['-Xmx2g', '-cp', classPath, ...opens, ...settings(folder), 'Spark', String(port)],
      env: { ...process.env, SPARK_LOCAL_IP: LOOPBACK },
    }),
    isReady: () => isListening(port),
  });
  return {
    ...server,
    async query(sql) {
      const response = await fetch(`http://${LOOPBACK}:${port}/`, { method: 'POST', body: sql });
      const text = await response.text();
      if (!response.ok) throw new Error(`Spark failed: ${text}`);
      return text
        .split('\n')
        .slice(0, -1)
        .map((line) => line.split('\t'));
    },
  };
}
