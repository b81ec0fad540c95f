import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Cluster } from '../cassandra/cluster.ts';
import { readEstimate } from '../cassandra/estimates.ts';
import { readTable } from '../cassandra/schema.ts';
import { mergeTypes } from '../engine/decimals.ts';
import type { Engine } from '../engine/engine.ts';
import { evaluate, type Input } from '../engine/evaluate.ts';
import { type PartFile, selectParts } from '../engine/parts.ts';
import type { Catalog } from '../plan/catalog.ts';
import type { Scan } from '../plan/plan.ts';
import { planQuery } from '../plan/planner.ts';
import { scanSplit } from '../scan/scan-split.ts';
import type { Compute } from './services.ts';

const BATCH_BYTES = 16 * 1024 * 1024;

/** `cluster` is called on need, so that a reducer never connects. */
export function computeWith(engine: Engine, cluster: () => Promise<Cluster>): Compute {
  return {
    plan: (request, startedAt, signal) =>
      engine.plan((session) => planQuery(request, catalogOf(cluster), session, startedAt), signal),

    async *scan({ plan, split, ...work }) {
      const { consistency, startedAt } = plan;
      return yield* scanSplit(split, {
        batchBytes: BATCH_BYTES,
        ...work,
        consistency,
        startedAt,
        engine,
        cluster: await cluster(),
      });
    },

    reduce: ({ plan, sql, partials, folder, signal }) =>
      engine.run(async (session) => {
        await session.fixClock(sql, plan.startedAt);
        const inputs = plan.scans.map((scan, index) => partialInput(scan, partials[index]!));
        return evaluate(session, sql, inputs, join(folder, 'result.parquet'));
      }, signal),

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

function catalogOf(connect: () => Promise<Cluster>): Catalog {
  return {
    table: async (keyspace, name) => readTable(await connect(), keyspace, name),
    estimate: async (table) => readEstimate(await connect(), table),
    async topology() {
      const cluster = await connect();
      return { partitioner: await cluster.partitioner(), vnodes: cluster.vnodes, nodeCount: cluster.nodeCount };
    },
  };
}

function partialInput({ output: { name, columns, written } }: Scan, parts: readonly PartFile[]): Input {
  if (parts.length === 0) return { name, columns, present: [], types: [], from: '(SELECT 1 LIMIT 0)' };
  const types = mergeTypes(parts.map((part) => part.types));
  return { name, columns, present: written, types, from: `(${selectParts(parts, types)})` };
}
