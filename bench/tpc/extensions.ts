// DuckDB's tpch and tpcds extensions hold the queries, and TPC-DS's generator. An extension loads only in the DuckDB
// that it was built for, so they run in Python's, which is pinned with them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cached } from '../../localstack/host/cache.ts';
import { run } from '../../localstack/host/run.ts';
import { installEnvironment, pythonOf } from '../../localstack/python/environments.ts';

export type Extension = 'tpch' | 'tpcds';

const VERSIONS = readFileSync(join(import.meta.dirname, 'tpc-requirements.txt'), 'utf8');

const OPEN = `
import duckdb, importlib.util, json, os, pathlib, sys
extension, target = sys.argv[1:]
[package] = importlib.util.find_spec(f'duckdb_extension_{extension}').submodule_search_locations
database = duckdb.connect(config={'autoinstall_known_extensions': False})
database.load_extension(str(next(pathlib.Path(package).rglob('*.duckdb_extension'))))
os.mkdir(target)
os.chdir(target)
`;

const WRITE_QUERIES = `
rows = database.sql(f'SELECT query FROM {extension}_queries() ORDER BY query_nr').fetchall()
pathlib.Path('queries.json').write_text(json.dumps([sql for sql, in rows]))
`;

const WRITE_TABLES = `
for table, in database.sql('SHOW TABLES').fetchall():
    database.execute(f"COPY {table} TO '{table}.parquet'")
`;

let installing: Promise<string> | undefined;

function outputOf(extension: Extension, name: string, title: string, program: string): Promise<string> {
  return cached({
    name,
    title,
    inputs: [VERSIONS, program],
    async install(target, workspace) {
      installing ??= installEnvironment('tpc', "DuckDB's TPC extensions", import.meta.dirname);
      const args = ['-c', OPEN + program, extension, target];
      await run(workspace, `Generating ${title}`, { file: pythonOf(await installing), args });
    },
  });
}

/** In the order of their numbers, and without a semicolon. */
export async function queriesIn(extension: Extension): Promise<string[]> {
  const folder = await outputOf(extension, `${extension}-queries`, `the queries of ${extension}`, WRITE_QUERIES);
  const texts = JSON.parse(readFileSync(join(folder, 'queries.json'), 'utf8')) as string[];
  return texts.map((sql) => sql.replace(/[\s;]+$/, ''));
}

/** Gives a folder that holds each table as TABLE.parquet. */
export function generateTpcds(scale: number): Promise<string> {
  const program = `database.execute('CALL dsdgen(sf = ${scale})')${WRITE_TABLES}`;
  return outputOf('tpcds', `tpcds-${scale}`, `TPC-DS at scale ${scale}`, program);
}
