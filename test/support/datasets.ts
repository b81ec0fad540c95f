import { DuckDBInstance } from '@duckdb/node-api';

/** Runs a query in plain DuckDB, where `files` is a folder's Parquet files as another program would read them. */
export async function readBack(folder, sql = 'FROM files') {
  const duckdb = await (await DuckDBInstance.create()).connect();
  await duckdb.run(`CREATE VIEW files AS FROM read_parquet('${folder}/**/*.parquet', hive_partitioning := true)`);
  return (await duckdb.runAndReadAll(sql)).getRowsJson();
}
