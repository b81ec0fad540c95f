// Backups as maps from path to bytes, read without the engine.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Arena } from '../../../core/cql/decode/arena.ts';
import { valueAt } from '../../../core/cql/decode/cells.ts';
import { standInFor } from '../../../core/plan/stand-in.ts';
import { backupSource } from '../../../core/sources/backup/backup-source.ts';
import { openBackup } from '../../../core/sources/backup/layouts/find.ts';

export const FIXTURES = join(import.meta.dirname, 'fixtures');
/** 150 rows, 60 more in one partition less 11 deleted, one by UPDATE, two deleted, and one of statics alone. */
export const FIXTURE_ROWS = 199;

/** A fixture's files, as if they lay in `folder`. */
export function fixtureIn(folder, format = 'nb') {
  const names = readdirSync(join(FIXTURES, format));
  return new Map(names.map((name) => [`${folder}/${name}`, readFileSync(join(FIXTURES, format, name))]));
}

/** Each file was last written at the map's own `modified`, and its `onRead` is told of each read. */
export function storageOf(files) {
  return {
    list: async (folder) =>
      [...files]
        .filter(([path]) => path.startsWith(`${folder}/`))
        .map(([path, { length }]) => ({
          name: path.slice(folder.length + 1),
          bytes: length,
          modified: files.modified ?? 0,
        })),
    async read(path, offset, into, _, pin) {
      files.onRead?.(path, pin);
      return files.get(path)?.subarray(offset).copy(into);
    },
  };
}

/** The fixtures are of one table, and so have no ring. */
export const open = (files, locations = ['/b'], name?, options = {}) =>
  openBackup(storageOf(files), locations, { name, coverageCheck: false, ...options });

/** Each row of shop.things, as its cells in hexadecimal. With `keys`, only those are looked up. */
export async function scan(
  files,
  { locations = ['/b'], warn = () => {}, handsOn = false, opening = {}, keys, ...options } = {},
) {
  const find = () => open(files, locations, options.backupName, opening);
  const source = backupSource({ storage: storageOf(files), find, warn, concurrency: 1 });
  const catalog = await source.open({});
  const standIn = standInFor(await catalog.table('shop', 'things'), 'scan', []);
  const need = { standIn, needed: standIn.selectables, access: keys ? undefined : { predicates: [] } };
  const [read] = await catalog.planReads([need], { concurrency: 1, consistency: 'LOCAL_ONE', ...options });

  const arena = new Arena();
  const work = { arena, signal: new AbortController().signal, shouldHandOn: () => handsOn, onUsage() {} };
  const rows = [];
  for (const splits = keys ? [{ kind: 'keys', keys }] : [...read.splits]; splits.length > 0;) {
    const pages = source.read(read, splits.shift(), work);
    let step;
    while (!(step = await pages.next()).done) {
      const { rowCount, columns } = step.value;
      for (let row = 0; row < rowCount; row++)
        rows.push(columns.map((cells) => (cells.lengths[row] < 0 ? '-' : valueAt(cells, row).toString('hex'))).join());
      arena.release();
    }
    splits.unshift(...step.value);
  }
  return rows;
}

/** The code and message of a failure. */
export const failureOf = (work) =>
  work.then(
    () => 'no error',
    (error) => `${error.code}: ${error.message}`,
  );
