import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pause } from '../abort.ts';
import type { Cluster } from '../sources/cluster/connection/cluster.ts';
import type { Engine } from '../engine/engine.ts';
import { readFunctions } from '../engine/functions.ts';
import { RingscanError } from '../errors.ts';
import { writeFile } from '../formats/formats.ts';
import { planQuery } from '../plan/planner.ts';
import { withHints } from '../plan/resolve/hints.ts';
import { scanSplit } from './scan-split.ts';
import { writeBuckets } from './buckets.ts';
import { catalogOf } from '../sources/cluster/server.ts';
import { readJoinKeys } from './join-keys.ts';
import { mergePartials } from './merge-partials.ts';
import type { Compute } from '../job/services.ts';

const BATCH_BYTES = 16 * 1024 * 1024;
const CONNECT_ATTEMPTS = 5;

/**
 * `connect` is called on need, so that a reducer never connects. If `keyspaces` is given, no other can be read.
 */
export function computeWith(engine: Engine, connect: () => Promise<Cluster>, keyspaces?: readonly string[]): Compute {
  return {
    memoryBytes: engine.memoryBytes,

    async plan({ request, startedAt, snapshotColumns, signal }) {
      // The engine opens while the cluster is connected to. If it cannot, planning says so.
      const opening = engine.plan(readFunctions).catch(() => {});
      const cluster = await connect().finally(() => opening);
      const catalog = { ...catalogOf(cluster, keyspaces), snapshot: snapshotColumns };
      return withHints(request.sql, () =>
        engine.plan((session) => planQuery(request, catalog, session, startedAt), signal),
      );
    },

    async *scan({ plan, split, sharers, ...work }) {
      const { consistency, startedAt, partsAreCsv, maxRowsPerSecond = Infinity } = plan;
      const cluster = await connectPatiently(connect, work.signal);
      const rowsPerSecond = maxRowsPerSecond / sharers;
      return yield* scanSplit(split, {
        batchBytes: BATCH_BYTES,
        ...work,
        consistency,
        startedAt,
        rowsPerSecond,
        partsAreCsv,
        engine,
        cluster,
      });
    },

    reduce: (work) => mergePartials(engine, work),

    partition: (work, buckets) => writeBuckets(engine, work, buckets),

    joinKeys: (work) => readJoinKeys(engine, work),

    export: (result, format, path, signal) => writeFile(engine, result, format, path, signal),

    async inFolder(work) {
      const folder = await mkdtemp(join(engine.folder, 'work-'));
      try {
        return await work(folder);
      } finally {
        await rm(folder, { recursive: true, force: true });
      }
    },
  };
}

/** The planner has reached this cluster, so a scan that cannot has probably met a passing fault. */
async function connectPatiently(connect: () => Promise<Cluster>, signal: AbortSignal): Promise<Cluster> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await connect();
    } catch (error) {
      if (attempt === CONNECT_ATTEMPTS || !(error instanceof RingscanError && error.code === 'UNREACHABLE'))
        throw error;
      await pause(250 * 2 ** attempt * (0.5 + Math.random()), signal);
    }
  }
}
