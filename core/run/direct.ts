// The direct way to run a plan: with no records, at the pace of whoever takes the rows. It suits a plan that needs no
// reducer, and a lookup, which is over before a job's records could be written. Neither leaves anything to resume.
import { rm } from 'node:fs/promises';
import { Scope } from '../abort.ts';
import type { Compute, SplitWork } from '../job/services.ts';
import { isLookup, type Plan, sidesOf } from '../plan/plan.ts';
import type { Split } from '../sources/split.ts';
import type { WrittenPart } from '../values/part.ts';

const BATCH_BYTES = 2 * 1024 * 1024;
/** A scan that waits holds tens of megabytes. If its rows are not taken for this long, it ends, to go on later. */
const PARK_AFTER_MS = 1000;

interface Started {
  readonly parts: AsyncGenerator<WrittenPart, Split[]>;
  next: Promise<IteratorResult<WrittenPart, Split[]>>;
  /** Unset once it is parked. */
  readonly handOn?: () => void;
}

type DirectWork = Pick<SplitWork, 'folder' | 'signal' | 'onUsage'>;

export function canRunDirectly(plan: Plan): boolean {
  const [scan, ...others] = plan.scans;
  const isAlone = others.length === 0 && plan.snapshots.length === 0 && plan.locals === undefined;
  return (
    plan.reduce === null || (isLookup(plan) && isAlone && !scan!.also && !scan!.waiting && sidesOf(scan!).length === 0)
  );
}

/** `onSplitDone` is called when the consumer has had all of a planned split. */
export async function* runDirectly(
  plan: Plan,
  compute: Compute,
  work: DirectWork,
  onSplitDone?: () => Promise<void>,
): AsyncGenerator<WrittenPart> {
  const parts: WrittenPart[] = [];
  for await (const part of scanInOrder(plan, compute, work, onSplitDone)) {
    if (plan.reduce !== null) parts.push(part);
    else {
      yield part;
      await rm(part.path);
    }
  }
  if (plan.reduce === null) return;
  const [names, inputs] = [plan.columns.map(({ name }) => name), [{ relation: plan.scans[0]!.output, parts }]];
  yield await compute.reduce({ ...work, plan, sql: plan.reduce, names, inputs });
}

/**
 * Parts come in split order, so each partition is whole and in clustering order. The next few splits each work one
 * batch ahead, and then wait.
 */
async function* scanInOrder(
  plan: Plan,
  compute: Compute,
  work: DirectWork,
  onSplitDone: (() => Promise<void>) | undefined,
): AsyncGenerator<WrittenPart> {
  const scan = plan.scans[0]!;
  const scope = new Scope(work.signal);
  const line: { split: Split; endsPlanned: boolean; started?: Started }[] = scan.splits.map((split) => ({
    split,
    endsPlanned: true,
  }));
  const start = (split: Split): Started => {
    let mustHandOn = false;
    const parts = compute.scan({
      ...work,
      plan,
      scan,
      split,
      signal: scope.signal,
      ...(plan.reduce === null ? { batchBytes: BATCH_BYTES, isAwaited: true } : { wanted: scan.enough }),
      sharers: Math.min(plan.concurrency, line.length),
      shouldHandOn: () => mustHandOn,
      // Only a batch's scans give anything but parts.
    }) as Started['parts'];
    return { parts, next: ahead(parts), handOn: () => (mustHandOn = true) };
  };
  const park = (): void => {
    for (const entry of line) entry.started &&= parked(entry.started);
  };

  try {
    while (line.length > 0) {
      let running = line.filter(({ started }) => started).length;
      for (const entry of line.slice(0, plan.concurrency)) {
        if (!entry.started && (entry === line[0] || running++ < plan.concurrency)) entry.started = start(entry.split);
      }
      const head = line[0]!.started!;
      const { done, value } = await head.next;
      if (done) {
        const { endsPlanned } = line[0]!;
        line.splice(
          0,
          1,
          ...value.map((split, at) => ({ split, endsPlanned: endsPlanned && at === value.length - 1 })),
        );
        if (endsPlanned && value.length === 0) await onSplitDone?.();
        continue;
      }
      head.next = ahead(head.parts);
      const timer = setTimeout(park, PARK_AFTER_MS).unref();
      try {
        yield value;
      } finally {
        clearTimeout(timer);
      }
    }
  } finally {
    scope.abort();
    await Promise.allSettled(line.flatMap(({ started }) => started?.parts.return([]) ?? []));
  }
}

/** Lets a scan run to where it can stop, and gives what it wrote later. */
function parked(started: Started): Started {
  if (!started.handOn) return started;
  started.handOn();
  async function* replay(): Started['parts'] {
    const written: WrittenPart[] = [];
    let step = await started.next;
    for (; !step.done; step = await started.parts.next()) written.push(step.value);
    yield* written;
    return step.value;
  }
  const parts = replay();
  return { parts, next: ahead(parts) };
}

/** A failure waits for its turn in the line. */
function ahead(parts: Started['parts']): Started['next'] {
  const next = parts.next();
  next.catch(() => {});
  return next;
}
