// A world for the real job steps to run in: a store, a queue and a clock in memory, and arithmetic in place of Cassandra.
import { MURMUR3 } from '../../core/cql/partitioner.ts';

export class Crash extends Error {}

/** `around` wraps every request, so that a test can count it, delay it or crash beside it. */
export function memoryStore(objects, disk, around) {
  const request =
    (kind, act) =>
    (...args) =>
      around(kind, () => act(...args));
  return {
    read: request('read', (key) => objects.get(key)),
    write: request('write', (key, text) => void objects.set(key, text)),
    create: request('write', (key, text) => !objects.has(key) && Boolean(objects.set(key, text))),
    list: request('list', (prefix, most, after = '') =>
      objects
        .under(prefix)
        .filter((key) => key > after)
        .slice(0, most),
    ),
    upload: request('write', (key, path) => void objects.set(key, disk.get(path))),
    download: request('read', (key) => (disk.set(key, objects.get(key)), key)),
    remove: request('write', (prefix) => objects.under(prefix).forEach((key) => objects.delete(key))),
  };
}

/** A map that lists by prefix without looking at every key. */
export class Objects extends Map {
  #folders = new Map();

  set(key, value) {
    for (const { index } of key.matchAll(/\//g)) {
      const folder = key.slice(0, index + 1);
      this.#folders.set(folder, (this.#folders.get(folder) ?? new Set()).add(key));
    }
    return super.set(key, value);
  }

  under(prefix) {
    return [...(this.#folders.get(prefix) ?? [])].filter((key) => this.has(key)).sort();
  }
}

export const ROWS_PER_SPLIT = 12;

/** Each scan's table holds the numbers from 1, one to a token. */
export function planOf(splitCounts, { concurrency = 4, enough } = {}) {
  const scans = splitCounts.map((count, index) => ({
    keyspace: 'ks',
    table: `t${index}`,
    statement: { cql: '', values: [] },
    splitTypes: [{ kind: MURMUR3.tokenType }],
    splits: Array.from({ length: count }, (_, split) => ({
      kind: 'range',
      start: `${split * ROWS_PER_SPLIT}`,
      end: `${(split + 1) * ROWS_PER_SPLIT}`,
    })),
    pageSize: 1,
    read: [],
    input: { name: '', columns: [] },
    sql: '',
    output: { name: `partial_${index + 1}`, columns: [], written: [] },
    enough: index === 0 ? enough : undefined,
    computes: 'rows',
    predicates: [],
    estimate: { partitions: 0, bytes: 0 },
  }));
  const total = splitCounts.reduce((sum, count) => sum + count, 0);
  const lanesPerSplit = Math.max(1, Math.floor(concurrency / Math.max(total, 1)));
  const startedAt = new Date(0).toISOString();
  return {
    sql: '',
    startedAt,
    consistency: 'ONE',
    concurrency,
    lanesPerSplit,
    scans,
    stage: 0,
    exchanges: [],
    finished: [],
    snapshots: [],
    reduce: 'all',
    columns: [],
    fingerprint: '',
  };
}

/** A part holds its numbers, and the result those of each scan. `cut` says how much of a split to read before handing on. */
export function arithmetic(disk, { cut = (size) => size, pieces = () => 1, pause = () => {} } = {}) {
  const part = (content, rows) => {
    const path = `file-${disk.size}`;
    disk.set(path, content);
    return { path, types: [], rows, bytes: 1 };
  };
  return {
    inFolder: (work) => work(''),
    memoryBytes: Infinity,
    reduce: async ({ inputs }) =>
      part(
        inputs.map(({ parts }) => parts.flatMap(({ path }) => disk.get(path))),
        1,
      ),
    join: async ({ parts }) => {
      const numbers = parts.flatMap(({ path }) => disk.get(path));
      return part(numbers, numbers.length);
    },
    async *scan({ split, wanted = Infinity, onUsage }) {
      const [start, end] = [Number(split.start), Number(split.end)];
      const reached = start + Math.min(cut(end - start), wanted);
      const numbers = Array.from({ length: reached - start }, (_, step) => start + step + 1);
      await pause();
      onUsage({ rowsRead: numbers.length, rowsKept: numbers.length });
      if (numbers.length > 0) yield part(numbers, numbers.length);
      const count = numbers.length === wanted ? 0 : Math.min(pieces(), end - reached);
      const edge = (piece) => `${reached + Math.floor(((end - reached) * piece) / count)}`;
      return Array.from({ length: count }, (_, piece) => ({ kind: 'range', start: edge(piece), end: edge(piece + 1) }));
    },
  };
}
