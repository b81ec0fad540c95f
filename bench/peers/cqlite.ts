// CQLite reads SSTables too. It has no GROUP BY, so it exports q1's columns as Parquet, and that alone is timed.
import { execFile } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { installEnvironment, pythonOf } from '../../localstack/python/environments.ts';
import { expectedAnswer } from '../answers.ts';
import { linkSnapshot } from '../backups.ts';
import type { Contender, Trial } from '../contender.ts';
import { LINEITEM_TABLE } from '../lineitem.ts';

const COLUMNS = 'l_returnflag, l_linestatus, l_quantity, l_extendedprice, l_discount, l_tax, l_shipdate';

const PROGRAM = `
import cqlite, json, resource, sys, time
folder, schema, query, target = sys.argv[1:]
started, cpu = time.perf_counter(), time.process_time()
rows = cqlite.open(folder, schema=schema).export_parquet(query, target)
print(json.dumps({'seconds': time.perf_counter() - started, 'cpuSeconds': time.process_time() - cpu,
                  'peakMb': resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, 'rowsRead': rows}))
`;

export async function cqlite(dataFolder: string, scratch: string): Promise<Contender> {
  const python = pythonOf(await installEnvironment('cqlite', 'CQLite', import.meta.dirname));
  const [folder, schema, target] = ['cqlite', 'schema.cql', 'q1.parquet'].map((name) => join(scratch, name)) as [
    string,
    string,
    string,
  ];
  await linkSnapshot(dataFolder, 'one', folder);
  await writeFile(schema, `${LINEITEM_TABLE};`);
  return {
    name: 'cqlite',
    async run(task) {
      if (task.name !== 'q1') return undefined;
      const args = ['-c', PROGRAM, folder, schema, `SELECT ${COLUMNS} FROM tpch.lineitem`, target];
      const trial = JSON.parse((await promisify(execFile)(python, args)).stdout) as Trial;
      return { ...trial, rows: (await expectedAnswer(target, task)).rows };
    },
  };
}
