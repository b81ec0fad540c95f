import { randomUUID } from 'node:crypto';
import { RingscanError } from '../../errors.ts';
import { computingsOf, type Scan, sidesOf } from '../../plan/plan.ts';
import { describeSplit, type Split } from '../../sources/split.ts';
import { joinOutputs, type Marker, type Part } from '../records/records.ts';
import type { SplitTask } from '../records/tasks.ts';
import { addUsage, NO_USAGE, taskUsage } from '../records/usage.ts';
import { dropMember, failMembers, ownerOf } from '../scheduling/batch-members.ts';
import { afterCommit, leaveScan } from '../scheduling/completion.ts';
import { enoughFor, laneCount, placeOf } from '../scheduling/lanes.ts';
import { mostReadBytes, readByLane, refuseIfReadEnough } from '../scheduling/read-cap.ts';
import { pathOf } from '../scheduling/tree.ts';
import type { Running, Working } from '../services.ts';
import { runExchange } from '../stages/exchange.ts';
import { storePart } from '../stages/final-files.ts';
import { downloadSides } from '../stages/relations.ts';

/** How often a split may be handed on. AWS's own guard against loops is off for the scan function. */
export const MOST_HOPS = 400;

/** Long enough for the winner of two deliveries to do what follows from its commit. */
const CHECK_AFTER_SECONDS = 60;

export interface Limits {
  readonly handOnAt: number;
  readonly gigabytes: number;
  readonly message?: string;
}

/** Works on one split and commits it, unless that is done already. */
export async function runSplit(task: SplitTask, running: Working, limits: Limits): Promise<void> {
  const { plan, files } = running;
  const place = placeOf(plan, task.position)!;
  const mayEndEarly = enoughFor(place) < Infinity || plan.members !== undefined;
  if (mayEndEarly && (await files.total([place.unitIndex]).read())) return leaveScan(task, running);

  const slot = files.marker(pathOf(plan, task));
  // A crash may have come between that commit and what follows from it, so all of that is done again.
  const committed = await slot.read();
  if (committed) return afterCommit(task, committed, running);

  const attempt = randomUUID();
  const started = running.services.now();
  const { unit, splitIndex } = place;
  const done =
    'inputs' in unit
      ? { parts: await runExchange(unit, splitIndex, attempt, running), usage: NO_USAGE, rest: [] }
      : await scanSplit(unit, task, attempt, running, limits).catch((error) => abandonScan(error, unit, running));
  if (!done) return leaveScan(task, running);
  const { parts, usage, rest } = done;
  const own = {
    attempt,
    run: task.run,
    message: limits.message,
    parts,
    rest,
    usage: addUsage(usage, taskUsage(running.services.now() - started, limits.gigabytes, parts.length)),
  };
  const winner = await slot.settle(own);
  // Two deliveries ran side by side. If both went on, the lane would stay doubled. But a run that has
  // ended can win too, and its lane stops there.
  if (winner.attempt === own.attempt || winner.run < task.run) return afterCommit(task, winner, running);
  // Ending here deletes the message that the winner's crash would bring back, so a copy takes its place.
  if (own.message !== undefined && winner.message === own.message)
    await running.services.queue.send([task], CHECK_AFTER_SECONDS);
}

/** In a batch, a table that cannot be read fails only the members that need it. */
async function abandonScan(error: unknown, scan: Scan, { plan, files, services, signal }: Working): Promise<undefined> {
  if (!plan.members || !(error instanceof RingscanError) || signal.aborted) throw error;
  await failMembers(
    computingsOf(scan).map(({ member }) => member!),
    error,
    services,
  );
  await files.total([plan.scans.indexOf(scan)]).create(joinOutputs([]));
  return undefined;
}

async function splitOf(
  scan: Scan,
  task: Pick<SplitTask, 'position' | 'pieces'>,
  { plan, files }: Running,
): Promise<Split> {
  if (task.pieces.length === 0) return scan.splits[placeOf(plan, task.position)!.splitIndex]!;
  const parent = await files.marker(pathOf(plan, task).slice(0, -1)).require();
  return parent.rest[task.pieces.at(-1)!]!;
}

/** Names what a task works on, for a message. */
export async function describeWork(task: Pick<SplitTask, 'position' | 'pieces'>, running: Running): Promise<string> {
  const unit = placeOf(running.plan, task.position)?.unit;
  if (unit && 'inputs' in unit)
    return /^(export|join)$/.test(unit.kind) ? `a step of the ${unit.kind}` : `a ${unit.kind} step of the shuffle`;
  const split = unit && (await splitOf(unit, task, running).catch(() => undefined));
  return `the scan of ${split ? `${unit.keyspace}.${unit.table} at ${describeSplit(split)}` : `split ${task.position}`}`;
}

async function scanSplit(
  scan: Scan,
  task: SplitTask,
  attempt: string,
  running: Working,
  { handOnAt }: Limits,
): Promise<Omit<Marker, 'attempt' | 'run'>> {
  const { plan, services, signal } = running;
  const split = await splitOf(scan, task, running);
  const parts: Part[] = [];
  let usage = NO_USAGE;

  await refuseIfReadEnough(task, running);
  // Each piece may read twice what its parent did, so that even one huge partition needs few hops.
  const mostBytes = Math.min(
    (scan.mostBytes ?? Infinity) * 2 ** task.pieces.length,
    mostReadBytes(running) - readByLane(task) + 1,
  );
  const rest = await services.compute.inFolder(async (folder) => {
    const written = services.compute.scan({
      plan,
      scan,
      split,
      sides: await downloadSides(sidesOf(scan), folder, running),
      folder,
      signal,
      sharers: laneCount(plan) * (task.pieces.length > 0 ? plan.lanesPerSplit : 1),
      wanted: scan.enough === undefined ? undefined : scan.enough - task.kept,
      shouldHandOn: () => services.now() >= handOnAt || usage.bytesRead >= mostBytes,
      onUsage: (more) => {
        usage = addUsage(usage, more);
        services.onUsage?.(more);
      },
    });
    try {
      for (;;) {
        const { done, value } = await written.next();
        if (done) return value;
        if ('member' in value) {
          await dropMember(value.member, value, scan, running);
          continue;
        }
        const key = ownerOf(value.relation, scan, running).partKey('partials', attempt, parts.length);
        parts.push({ ...(await storePart(value, key, running)), relation: value.relation });
      }
    } finally {
      await written.return([]);
    }
  });

  if (rest.length > 0 && task.pieces.length >= MOST_HOPS) {
    const where = `${scan.keyspace}.${scan.table} at ${describeSplit(split)}`;
    throw new RingscanError(
      'READ_FAILED',
      `Cannot finish ${where}: its scan ran out of time ${MOST_HOPS} times. The likely cause is a cluster that stays away, or a partition too large for the scan function's timeout.`,
    );
  }
  return { parts, usage, rest };
}
