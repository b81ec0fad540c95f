// Fails a scan that would use a timestamp which it could read only as infinity. See plan/scans/far-times.ts.
import { Arena } from '../cql/decode/arena.ts';
import type { Engine } from '../engine/engine.ts';
import { measurePage } from '../engine/page-feed.ts';
import { rowsOf } from '../engine/read-parts.ts';
import { JSON_TEXT } from '../engine/vectors/read-values.ts';
import { RingscanError } from '../errors.ts';
import { quoteName } from '../names.ts';
import { type Computing, computingsOf, type Scan } from '../plan/plan.ts';
import { withMoreColumns } from '../sources/reads.ts';
import type { ReadWork, SplitReader } from '../sources/source.ts';
import type { Split } from '../sources/split.ts';
import type { Session } from '../sql/session.ts';

export class FarTime extends RingscanError {
  /** `key` is that of the row, if it is known. */
  constructor(column: string, key = '') {
    const name = quoteName(column);
    super(
      'VALUE_OUT_OF_RANGE',
      `In column ${name}${key && ` of the row where ${key}`}, a timestamp is out of range, as one in nanoseconds would be. ` +
        `To skip such rows, add WHERE ${name} BETWEEN '1000-01-01' AND '9999-12-31'.`,
    );
  }
}

/** `from` gives the columns of the scan's pages, and after them those of `key`. */
export async function refuseFarTimes(
  session: Session,
  from: string,
  { read }: Scan,
  { takes = read.map(({ name }) => name), farTimes }: Computing,
  key: readonly { readonly name: string }[] = [],
): Promise<void> {
  const times = takes.flatMap((name, at) => (name !== null && read[at]!.type.kind === 'timestamp' ? name : []));
  const { used = times, keeps = [] } = farTimes ?? {};
  const list = [
    ...takes.flatMap((name, at) => (name === null ? [] : `c${at} AS ${quoteName(name)}`)),
    ...key.map((_, at) => `c${read.length + at} AS "#key${at}"`),
  ];
  for (const column of used) {
    const tests = [`isinf(${quoteName(column)})`, ...keeps].map((test) => `greatest(${test})`).join(' AND ');
    const selected = key.map((_, at) => `"#key${at}"`).join(', ') || '1';
    const [chunk] = await session.chunks(
      `SELECT ${selected} FROM (SELECT ${list.join(', ')} FROM ${from}) WHERE ${tests} LIMIT 1`,
    );
    const [row] = chunk ? rowsOf(chunk, JSON_TEXT) : [];
    if (row) throw new FarTime(column, key.map(({ name }, at) => `${quoteName(name)} is ${row[at]}`).join(' and '));
  }
}

/** Pages seldom hold the key, so the split is read again with it. If that fails too, the first error stands. */
export async function withKey(
  error: FarTime,
  split: Split,
  {
    engine,
    source,
    scan,
    ...work
  }: { engine: Engine; source: SplitReader; scan: Scan } & Omit<ReadWork, 'arena' | 'mayStopEarly'>,
  session: Session,
): Promise<FarTime> {
  if ('diff' in scan || ('backup' in scan && scan.backup.inner)) return error;
  const computings = computingsOf(scan);
  const key = computings.find(({ farTimes }) => farTimes)?.farTimes!.key ?? [];
  const [read, arena] = [withMoreColumns(scan, key), new Arena()];
  try {
    for await (const page of key.length > 0 ? source.read(read, split, { ...work, arena, mayStopEarly: true }) : []) {
      await engine.pages.feed(read.read, [measurePage(read.read, page)], async ({ from }) => {
        for (const computing of computings) await refuseFarTimes(session, from, scan, computing, key);
      });
      arena.release();
    }
    return error;
  } catch (again) {
    return again instanceof FarTime ? again : error;
  }
}
