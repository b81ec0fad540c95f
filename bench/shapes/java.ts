// The Java programs that write the shapes, and that read tables as Cassandra would.
import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { installJars } from '../../localstack/cassandra/jars.ts';
import { findJavaHome } from '../../localstack/cassandra/java.ts';
import { prepareJvm } from '../../localstack/cassandra/jvm.ts';
import { cached } from '../../localstack/host/cache.ts';
import { inWorkspace } from '../../localstack/host/workspace.ts';
import { ONE_CORE } from '../backups.ts';
import { timedFromLaunch, type Trial } from '../contender.ts';

const run = promisify(execFile);
const VERSION = '5.0.9';

async function javaCommand(scratch: string, program: string, ...args: string[]): Promise<string[]> {
  const home = await findJavaHome();
  const options = await prepareJvm(await installJars(VERSION, home), scratch);
  return [join(home, 'bin/java'), '-Xmx4G', '-XX:+UseParallelGC', ...options, program, ...args];
}

/** Gives the location of a backup that holds keyspace `shapes`. */
export async function writeShapes(sources: string): Promise<string> {
  const program = join(sources, 'Shapes.java');
  return cached({
    name: 'bench-shapes',
    title: 'the tables of production shapes',
    inputs: [await readFile(program, 'utf8')],
    async install(target, workspace) {
      const [file, ...args] = await javaCommand(workspace.folder, program, target);
      await run(file!, args, { maxBuffer: Infinity });
    },
  });
}

/** Its rows are the sizes of the partitions that it lists. */
export function timeSstablepartitions(options: readonly string[]): Promise<Trial> {
  return inWorkspace(async ({ folder }) => {
    const [file, ...args] = await javaCommand(
      folder,
      'org.apache.cassandra.tools.SSTablePartitions',
      '--csv',
      ...options,
    );
    return timedFromLaunch(async (launched) => {
      const running = run(file!, args, { maxBuffer: Infinity });
      launched(running.child.pid!);
      return [...(await running).stdout.matchAll(/,(?:true|false),\d+,(\d+),/g)].map((match) => match.slice(1));
    });
  });
}

/** It counts three times on one core, and the quickest is taken. */
export function countWithCassandra(sources: string, table: string): Promise<Trial> {
  return inWorkspace(async ({ folder }) => {
    const [file, ...args] = [...ONE_CORE, ...(await javaCommand(folder, join(sources, 'CassandraReader.java'), table))];
    const { rows: counts = [], peakMb } = await timedFromLaunch(async (launched) => {
      const running = run(file, args, { maxBuffer: Infinity });
      launched(running.child.pid!);
      return [...(await running).stdout.matchAll(/^(\d+) rows in ([\d.]+) s$/gm)].map((match) => match.slice(1));
    });
    const seconds = Math.min(...counts.map(([, each]) => Number(each)));
    return { seconds, cpuSeconds: seconds, peakMb, rowsRead: Number(counts[0]![0]) };
  });
}
