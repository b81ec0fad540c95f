import { join } from 'node:path';
import { holdsKind } from '../cql/cql-type.ts';
import { tooWide } from '../cql/decode/numbers.ts';
import type { Engine } from '../engine/engine.ts';
import { evaluate, type Input } from '../engine/evaluate.ts';
import { joinParts, selectParts, withFewRuns } from '../engine/parts.ts';
import type { Session } from '../engine/session.ts';
import { messageOf } from '../errors.ts';
import { unitsOf } from '../job/lanes.ts';
import type { JoinWork, ReduceWork } from '../job/services.ts';
import { quoteName } from '../names.ts';
import type { Plan } from '../plan/plan.ts';
import type { PartFile, SqlColumn, WrittenPart } from '../values/part.ts';
import { mergeTypes } from '../values/precision.ts';

/** Runs a reducer's SQL over partials and snapshots. */
export function mergePartials(
  engine: Engine,
  { plan, sql, names, partials, snapshots, folder, signal }: ReduceWork,
): Promise<WrittenPart> {
  const target = { path: join(folder, 'result.parquet'), names };
  return inSession(engine, plan, signal, async (session) => {
    const inputs: Input[] = [];
    for (const [index, { output }] of unitsOf(plan).entries())
      inputs.push(inputOver(output, output.written, await withFewRuns(session, partials[index]!, folder)));
    for (const [index, snapshot] of plan.snapshots.entries()) {
      const [parts = [], resident] = [snapshots[index], engine.residents.get(snapshot.job)];
      const present = snapshot.columns.map(({ name }) => name);
      const input = inputOver(snapshot, present, resident ? parts : await withFewRuns(session, parts, folder));
      inputs.push({ ...input, from: resident ?? input.from });
    }
    await session.fixClock(sql, plan.startedAt);
    return evaluate(session, sql, inputs, target);
  });
}

export function joinPartials(engine: Engine, { plan, parts, folder, signal }: JoinWork): Promise<WrittenPart> {
  return inSession(engine, plan, signal, async (session) =>
    joinParts(session, await withFewRuns(session, parts, folder), folder),
  );
}

async function inSession<T>(
  engine: Engine,
  plan: Plan,
  signal: AbortSignal,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  try {
    return await engine.run(work, signal);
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
