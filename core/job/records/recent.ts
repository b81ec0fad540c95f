// The lists of recent jobs: one of all, and one for each caller. They are keys with no contents, so one request for a
// thousand keys says how hundreds of jobs ended and what they cost.
//
//   recent/98201...-<id>/started              its name sorts the newest job first
//   recent/98201...-<id>/1-failed-0.0021      how its first run ended, and the dollars spent by then
//   recent/98201...-<id>/2                    it was resumed
//   recent/98201...-<id>/removed-0.0034       all that is left of it
import { createHash } from 'node:crypto';
import { grouped } from '../../grouped.ts';
import type { Outcome, Summary } from './records.ts';
import type { Store } from './store.ts';

export const RECENT_PREFIX = 'recent/';

const LAST_MILLISECOND = 10 ** 14 - 1;
const KEY =
  /^(?<position>(?<time>\d+)-(?<id>[^/]+))\/(?:started|removed-(?<spent>.+)|(?<run>\d+)(?:-(?<state>[a-z]+)-(?<dollars>.+))?)$/;

export interface RunEnd {
  readonly run: number;
  readonly state: Outcome['state'];
  readonly dollars: number;
}

export interface RecentJob {
  readonly id: string;
  /** Its place in the list. */
  readonly position: string;
  readonly startedAt: number;
  readonly ends: readonly RunEnd[];
  /** Unset if only its own records can say how it stands. */
  readonly end: RunEnd | undefined;
  /** Set if it was removed: what it had cost. */
  readonly spent?: number;
}

/** Where a job is listed once more, among those of its caller. It sorts after the list of all jobs. */
export function recentPrefixOf(caller: string): string {
  return `${RECENT_PREFIX}of/${createHash('sha256').update(caller).digest('hex')}/`;
}

/** A job's folder in each list that it is in. */
export function recentFolders(id: string, { startedAt, caller }: Summary): string[] {
  const prefixes = caller === undefined ? [RECENT_PREFIX] : [RECENT_PREFIX, recentPrefixOf(caller)];
  return prefixes.map((prefix) => `${prefix}${LAST_MILLISECOND - Date.parse(startedAt)}-${id}/`);
}

/** What comes after all of a job's keys, and before the next job's. */
export function keyAfter(prefix: string, position: string): string {
  return `${prefix}${position}/~`;
}

export async function listRun(store: Store, id: string, summary: Summary, run: number): Promise<void> {
  await Promise.all(
    recentFolders(id, summary).map((folder) => store.write(folder + (run === 1 ? 'started' : run), '')),
  );
}

/** Says whether it was the first to. */
export async function listEnd(store: Store, id: string, summary: Summary, end: RunEnd): Promise<boolean> {
  const [ofAll, ofCaller] = recentFolders(id, summary).map(
    (folder) => `${folder}${end.run}-${end.state}-${end.dollars}`,
  );
  if (ofCaller) await store.write(ofCaller, '');
  return store.create(ofAll!, '');
}

export async function listRemoval(store: Store, id: string, summary: Summary, dollars: number): Promise<void> {
  await Promise.all(recentFolders(id, summary).map((folder) => store.write(`${folder}removed-${dollars}`, '')));
}

/** A job's `started` is the last of its keys. One without it, or its `removed`, has expired or has more keys to come. */
export function jobsAmong(keys: readonly string[], prefix = RECENT_PREFIX): RecentJob[] {
  const parsed = keys.map((key) => KEY.exec(key.slice(prefix.length))?.groups).filter((parts) => parts !== undefined);
  return grouped(parsed, ({ position }) => position).flatMap((own): RecentJob[] => {
    const { id, position, time, run, spent } = own.at(-1)!;
    if (run !== undefined) return [];
    const ends = own.flatMap(({ run, state, dollars }) =>
      state ? { run: Number(run), state: state as RunEnd['state'], dollars: Number(dollars) } : [],
    );
    const latest = Math.max(...own.map((each) => Number(each.run ?? 1)));
    const end = ends.find((each) => each.run === latest);
    return [
      {
        id: id!,
        position: position!,
        startedAt: LAST_MILLISECOND - Number(time),
        ends,
        end,
        ...(spent && { spent: Number(spent) }),
      },
    ];
  });
}
