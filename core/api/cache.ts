import { resolve } from 'node:path';
import type { TableName } from '../cql/table.ts';
import { messageOf, RingscanError, toRingscanError } from '../errors.ts';
import type { Platform } from '../platform.ts';
import type { Runner, RunOptions } from '../run/runner.ts';
import { type ScratchFolder, scratchFolder } from '../scratch-folder.ts';
import { DEFAULT_CACHE_GB, FolderCache, makeCacheRoot } from '../sources/cache/folder-cache.ts';
import { ColumnsInUse, warmingSql } from '../sources/cache/warming.ts';
import type { QueryOptions } from '../sources/options.ts';
import type { CacheOptions } from './options.ts';

/** The errors that one column can cause alone. */
const OF_A_COLUMN = /^(UNKNOWN_NAME|VALUE_OUT_OF_RANGE|UNSUPPORTED|NOT_ALLOWED|NOT_FOUND|INVALID_QUERY)$/;

/** A connection's cache of its backups. */
export class Cache {
  readonly store: FolderCache;
  readonly inUse = new ColumnsInUse();
  readonly #scratch: ScratchFolder | undefined;

  constructor({ folder, sizeGb = DEFAULT_CACHE_GB }: CacheOptions, { storage }: Platform, tempFolder?: string) {
    this.#scratch = folder === undefined ? scratchFolder(tempFolder) : undefined;
    try {
      const root = makeCacheRoot(this.#scratch?.path ?? resolve(folder!));
      this.store = new FolderCache({ root, mostBytes: sizeGb * 1e9 }, storage);
    } catch (cause) {
      throw new RingscanError('SETUP', `Cannot keep a cache in ${folder}: ${messageOf(cause)}`, { cause });
    }
  }

  /** Undefined, with a warning, if there can be none. */
  static attempt(options: CacheOptions, platform: Platform, tempFolder?: string): Cache | undefined {
    try {
      return new Cache(options, platform, tempFolder);
    } catch (error) {
      platform.warn(`${messageOf(error)}. Queries go on without it.`);
      return undefined;
    }
  }

  close(): void {
    this.#scratch?.remove();
  }
}

/** Reads these columns of a table into the runner's cache. Gives why any could not be. */
export async function warm(
  runner: Runner,
  { table, expressions }: { readonly table: TableName; readonly expressions: readonly string[] },
  options: QueryOptions,
  running: RunOptions,
): Promise<Map<string, RingscanError>> {
  const failureOf = async (some: readonly string[]): Promise<RingscanError | undefined> => {
    try {
      await (await runner.run({ sql: warmingSql(table, some), options }, running)).dispose();
      return undefined;
    } catch (error) {
      if (some.length > 0 && OF_A_COLUMN.test(toRingscanError(error).code)) return toRingscanError(error);
      throw error;
    }
  };
  const failures = new Map<string, RingscanError>();
  if (!(await failureOf(expressions))) return failures;
  await failureOf([]);
  for (const each of expressions) await failureOf([each]).then((error) => error && failures.set(each, error));
  return failures;
}
