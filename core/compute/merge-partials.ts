import { join } from 'node:path';
import { holdsKind } from '../cql/cql-type.ts';
import { tooWide } from '../cql/decode/numbers.ts';
import type { Engine } from '../engine/engine.ts';
import { evaluate, type Input } from '../engine/evaluate.ts';
import { selectParts } from '../engine/parts.ts';
import { messageOf } from '../errors.ts';
import { unitsOf } from '../job/lanes.ts';
import type { ReduceWork } from '../job/services.ts';
import { quoteName } from '../names.ts';
import type { Plan } from '../plan/plan.ts';
import type { PartFile, SqlColumn, WrittenPart } from '../values/part.ts';
import { mergeTypes } from '../values/precision.ts';

/** Runs a reducer's SQL over partials and snapshots. */
export async function mergePartials(
  engine: Engine,
  { plan, sql, names, partials, snapshots, folder, signal }: ReduceWork,
): Promise<WrittenPart> {
  const inputs = [
    ...unitsOf(plan).map(({ output }, index) => inputOver(output, output.written, partials[index]!)),
    ...plan.snapshots.map((snapshot, index) => {
      const input = inputOver(
        snapshot,
        snapshot.columns.map(({ name }) => name),
        snapshots[index] ?? [],
      );
      return { ...input, from: engine.residents.get(snapshot.job) ?? input.from };
    }),
  ];
  const target = { path: join(folder, 'result.parquet'), names };
  try {
    return await engine.run(async (session) => {
      await session.fixClock(sql, plan.startedAt);
      return evaluate(session, sql, inputs, target);
    }, signal);
  } catch (error) {
    throw asTooWide(error, plan) ?? error;
  }
}

function inputOver(
  { name, columns }: { name: string; columns: readonly SqlColumn[] },
  present: readonly string[],
  parts: readonly PartFile[],
): Input {
  const planned = present.map((column) => columns.find((each) => each.name === column)!.type);
  const types = parts.length > 0 ? mergeTypes(parts.map((part) => part.types)) : planned;
  return { name, columns, present, types, from: `(${selectParts(parts, types.length > 0 ? types : ['INTEGER'])})` };
}

/** The decimals of each split can fit the engine, and those of all splits together not. */
function asTooWide(error: unknown, { scans }: Plan): Error | undefined {
  if (!/to (type )?DECIMAL\(38,.*source column/s.test(messageOf(error))) return undefined;
  const names = scans.flatMap(({ read }) =>
    read.filter(({ type }) => holdsKind(type, 'decimal')).map(({ name }) => quoteName(name)),
  );
  return names.length > 0
    ? tooWide(`In column ${names.join(' or ')}, the numbers together need too many digits`, names[0])
    : undefined;
}
