// The inside of a scan's thread. It has an engine of its own, so that decoding spreads over the cores as merging does.
import type { MessagePort } from 'node:worker_threads';
import { Scope } from '../../abort.ts';
import { scanWith } from '../../compute/scan-split.ts';
import { comparingReader } from '../../diff/comparing-source.ts';
import { Engine, type EngineOptions } from '../../engine/engine.ts';
import { toRingscanError } from '../../errors.ts';
import { addUsage, NO_USAGE, type Usage } from '../../job/records/usage.ts';
import type { BackupRead } from '../../sources/reads.ts';
import type { SplitReader } from '../../sources/source.ts';
import type { Split } from '../../sources/split.ts';
import type { CopiedWork, Reply, Request, Step } from './messages.ts';
import { spellPart, type SpellWork } from './spelling.ts';

/** Each page tells its usage, and a message for each would keep the job's thread busy. */
const REPORT_EVERY_MS = 50;

interface Served {
  readonly parts: { next(): Promise<Step>; return(rest: Split[]): Promise<Step> };
  readonly scope: Scope;
  mustHandOn: boolean;
  reportUsage(): void;
}

export function serveScans(
  port: MessagePort,
  options: EngineOptions,
  readerWith: (warn: (message: string) => void) => SplitReader<BackupRead>,
): void {
  const report = (message: Reply): void => port.postMessage(message);
  const engine = new Engine({ ...options, threads: 1 });
  const scan = scanWith(engine, comparingReader(readerWith((message) => report({ kind: 'warning', message }))));
  const scans = new Map<number, Served>();

  function start(id: number, work: CopiedWork | SpellWork): Served {
    const scope = new Scope();
    let [usage, reportedAt] = [NO_USAGE, performance.now()];
    const reportUsage = (): void => {
      report({ kind: 'usage', id, usage });
      [usage, reportedAt] = [NO_USAGE, performance.now()];
    };
    const onUsage = (more: Partial<Usage>): void => {
      usage = addUsage(usage, more);
      if (performance.now() - reportedAt >= REPORT_EVERY_MS) reportUsage();
    };
    const parts =
      'part' in work
        ? spellPart(engine, work, scope.signal)
        : scan({ ...work, signal: scope.signal, shouldHandOn: () => served.mustHandOn, onUsage });
    const served: Served = { parts, scope, mustHandOn: false, reportUsage };
    return served;
  }

  async function step(id: number, { parts, reportUsage }: Served, isLast: boolean): Promise<void> {
    if (isLast) scans.delete(id);
    try {
      const step = await (isLast ? parts.return([]) : parts.next()).finally(reportUsage);
      const pieces = !step.done && Array.isArray(step.value) ? step.value : [];
      // A small piece lies in a pool, which must stay here.
      const moved = pieces
        .filter(({ buffer, length }) => buffer.byteLength === length)
        .map(({ buffer }) => buffer as ArrayBuffer);
      port.postMessage({ kind: 'step', id, step } satisfies Reply, moved);
    } catch (error) {
      const { code, message } = toRingscanError(error);
      report({ kind: 'failure', id, code, message });
    }
  }

  async function close(): Promise<void> {
    for (const { scope } of scans.values()) scope.abort();
    await Promise.allSettled([...scans.values()].map(({ parts }) => parts.return([])));
    await engine.close().finally(() => port.close());
  }

  port.on('message', (order: Request) => {
    if (order.kind === 'close') return void close();
    if (order.kind === 'start') return void scans.set(order.id, start(order.id, order.work));
    const served = scans.get(order.id);
    if (!served) return;
    if (order.kind === 'abort') served.scope.abort();
    else if (order.kind === 'hand-on') served.mustHandOn = true;
    else void step(order.id, served, order.kind === 'end');
  });
  engine.warmUp();
  report({ kind: 'ready' });
}
