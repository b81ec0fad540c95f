// Runs a copy or a delete from wherever it had got to. Each write can be repeated, so progress is kept only now and then.
import { pause } from '../abort.ts';
import type { Table } from '../cql/table.ts';
import type { Engine } from '../engine/engine.ts';
import { cancelled, reworded, RingscanError, toRingscanError } from '../errors.ts';
import type { ChangeJob, ChangeProgress } from '../run/change-job.ts';
import { isWorthResuming } from '../run/job-folder.ts';
import type { Progress } from '../run/runner.ts';
import type { Cluster } from '../sources/cluster/connection/cluster.ts';
import { counted } from '../values/quantities.ts';
import type { Value } from '../values/value.ts';
import type { Changer, ChangeSpec, Counts } from './change-spec.ts';
import { Copier } from './copy/copier.ts';
import { countSurvivors, Deleter } from './delete/deleter.ts';
import { saveRows } from './delete/saving.ts';
import { Repairer } from './repairer.ts';
import { BatchWriter } from './writer/batch-writer.ts';
import { isOpenList } from './writer/batches.ts';
import { landsWithinMs } from './writer/list-checks.ts';
import { isCounterTable } from './writer/mutations.ts';

export interface ChangeProgressUpdate {
  readonly label: 'checking' | 'reading' | 'copying' | 'deleting';
  readonly rows: number;
  readonly share: number;
}

export interface ChangeRun {
  readonly job: ChangeJob;
  readonly order: ChangeSpec;
  readonly engine: Engine;
  readonly cluster: Cluster;
  readonly target: Table;
  readonly signal: AbortSignal;
  readonly warn: (message: string) => void;
  readonly onProgress?: (advance: ChangeProgressUpdate) => void;
}

export interface ChangeResult {
  readonly order: ChangeSpec;
  readonly counts: Counts;
}

const KEEP_EVERY_MS = 1000;

export function advanceOf(
  label: ChangeProgressUpdate['label'],
  { rowsRead, splitsDone, splits }: Progress,
): ChangeProgressUpdate {
  return { label, rows: rowsRead, share: splitsDone / (splits || 1) };
}

export async function runChange(changing: ChangeRun): Promise<ChangeResult> {
  const { job, order } = changing;
  const scope = job.watch(changing.signal);
  const run = new Run({ ...changing, signal: scope.signal });
  try {
    await letListsLand({ ...changing, signal: scope.signal });
    await (job.record.isStreamed ? run.asRead() : run.oncePicked());
  } catch (error) {
    throw await run.failure(scope.signal.aborted ? cancelled(scope.signal) : toRingscanError(error));
  } finally {
    scope.abort();
  }
  await job.remove();
  const changed = { order, counts: run.counts() };
  // What a repair could not write shows in the comparison that follows it.
  if (order.kind !== 'copy' || !order.repair) refuseIfIncomplete(changed, run.keyProblem);
  return changed;
}

/** What was done, as a sentence. */
export function describeChange({ order, counts }: ChangeResult): string {
  const { rows = 0, expired, tombstones = 0, saved } = counts;
  const table = `${order.target.keyspace}.${order.target.name}`;
  if (order.kind === 'copy' && order.repair)
    return `Repaired ${counted(rows, 'row')} of ${table}. To see what still differs, compare again.`;
  if (order.kind === 'copy')
    return `Copied ${counted(rows, 'row')} to ${table}.${expired ? ` Left out ${counted(expired, 'row')} that had expired.` : ''}`;
  const kept = saved ? ` The rows are saved in ${order.save!.path}.` : '';
  return `Deleted ${counted(rows, 'row')} from ${table}${tombstones ? `, with ${counted(tombstones, 'tombstone')}` : ''}.${kept}`;
}

/** The last writes of a copy that was cut short may still be on their way, and beside new ones would double a list. */
async function letListsLand({ job, order, cluster, target, signal, warn }: ChangeRun): Promise<void> {
  if (job.stoppedAt === undefined || order.kind !== 'copy' || !target.columns.some(isOpenList)) return;
  const waitMs = landsWithinMs(cluster) - Math.max(0, Date.now() - job.stoppedAt);
  if (waitMs <= 0) return;
  warn(`Waiting ${Math.ceil(waitMs / 1000)} s, until no write to a list from before the stop can arrive.`);
  await pause(waitMs, signal);
}

/** The job has done all that it can, and that is less than was asked. */
function refuseIfIncomplete(changed: ChangeResult, keyProblem = 'a key column has no value.'): void {
  const { keyless, untimed, differing, newer } = changed.counts;
  const shortfalls = [
    keyless &&
      `Left out ${counted(keyless, 'row')} with no key for that table: ${keyProblem} To pass over such rows, exclude them by a condition.`,
    untimed &&
      `Left out ${counted(untimed, 'row')} with no cell that tells when the row expires. Copy those with --ttl, or from a backup.`,
    differing &&
      `In ${counted(differing, 'row')}, the target has a list of its own, which was left as it is, since CQL cannot tell how the two lists came apart. ` +
        'To replace such lists give --as-new, or to put the missing elements in front, --allow-unsafe.',
    newer &&
      `But in ${counted(newer, 'row')}, cells with a later write time than the job's start remain. ` +
        "They were written meanwhile, or by a clock that is ahead of this machine's. Delete again once their time has passed.",
  ].filter(Boolean);
  if (shortfalls.length > 0)
    throw new RingscanError(
      keyless ? 'INVALID_VALUE' : 'WRITE_FAILED',
      [describeChange(changed), ...shortfalls].join(' '),
    );
}

class Run {
  readonly #changing: ChangeRun;
  readonly #counts: Counts;
  readonly #changer: Changer;
  readonly #writer: BatchWriter;
  /** How far it had got at each flush. One is kept only once no list before it is in doubt. */
  readonly #marks: { progress: ChangeProgress; share: number; at: number }[] = [];
  #done: number;
  #share = 0;
  #hasWritten: boolean;

  constructor(changing: ChangeRun) {
    const { job, order, cluster, target, signal, warn } = changing;
    this.#changing = changing;
    this.#counts = { ...job.progress?.counts };
    this.#done = job.progress?.done ?? 0;
    this.#hasWritten = job.isResumed;
    this.#changer =
      order.kind === 'copy'
        ? new (order.repair ? Repairer : Copier)(order, target, this.#counts)
        : new Deleter(order, target, this.#counts);
    this.#writer = new BatchWriter(
      cluster,
      target,
      { ...order.write, maxRowsPerSecond: order.maxRowsPerSecond, warn },
      signal,
    );
  }

  get keyProblem(): string | undefined {
    return this.#changer instanceof Copier ? this.#changer.keyProblem : undefined;
  }

  counts(): Counts {
    const { rows = 0, differing = 0 } = this.#counts;
    return { ...this.#counts, rows: rows + this.#writer.written, differing: differing + this.#writer.differing };
  }

  async asRead(): Promise<void> {
    const { job, signal } = this.#changing;
    await job.stream(
      this.#done,
      signal,
      (rows) => this.#write(rows),
      () => this.#keep(this.#done + 1, job.splits),
    );
    await this.#writer.finish();
  }

  async oncePicked(): Promise<void> {
    const { job, order, engine, cluster, target, signal, onProgress } = this.#changing;
    const picked = await job.pick(signal, (progress) => onProgress?.(advanceOf('reading', progress)));
    const total = picked.parts.reduce((sum, { rows }) => sum + rows, 0);
    if (order.kind === 'delete' && order.save && !this.#counts.saved) {
      await saveRows(picked, order.save, target, engine, signal);
      this.#counts.saved = 1;
    }
    await this.#keep(this.#done, total);

    let [taken, keptAt] = [this.#done, performance.now()];
    for await (const rows of job.rowsOf(picked, taken, signal)) {
      await this.#write(rows);
      this.#share = (taken += rows.length) / total;
      if (performance.now() - keptAt < KEEP_EVERY_MS) continue;
      await this.#keep(taken - this.#changer.held, total);
      keptAt = performance.now();
    }
    const last = this.#changer.rest();
    if (last) await this.#writer.add(last);
    await this.#writer.finish();
    if (order.kind !== 'delete' || !this.#counts.unproved) return;
    const survivors = await countSurvivors(job.rowsOf(picked, 0, signal), order, target, cluster, signal);
    this.#counts.newer = (this.#counts.newer ?? 0) + survivors;
  }

  /** Lets the writes under way end, and says what was done and how to go on. */
  async failure(error: RingscanError): Promise<RingscanError> {
    const { job, order, target } = this.#changing;
    await this.#writer.close();
    const { rows, saved } = this.counts();
    const addsCounters = order.kind === 'copy' && isCounterTable(target);
    const isKept = job.isKept && !addsCounters && (this.#hasWritten || Boolean(saved) || isWorthResuming(error));
    const done =
      this.#hasWritten || saved ? describeChange({ order, counts: { rows, saved } }) : 'Nothing was changed.';
    const again = addsCounters ? ' Running it again would add those counters twice.' : ' It is safe to run again.';
    const next = isKept ? `\nTo go on from here: ringscan jobs resume ${job.id}` : this.#hasWritten ? again : '';
    const told = reworded(error, (message) => `${message} ${done}${this.#writer.listDoubt}${next}`);
    await (isKept ? job.fail(told) : job.remove());
    return told;
  }

  async #write(rows: readonly Value[][]): Promise<void> {
    const { order, onProgress } = this.#changing;
    for (const row of rows) {
      const mutation = this.#changer.take(row);
      if (!mutation) continue;
      this.#hasWritten = true;
      await this.#writer.add(mutation);
      onProgress?.({
        label: order.kind === 'copy' ? 'copying' : 'deleting',
        rows: this.#writer.written,
        share: this.#share,
      });
    }
  }

  async #keep(done: number, total: number): Promise<void> {
    await this.#writer.flush();
    this.#done = done;
    this.#share = done / (total || 1);
    this.#marks.push({ progress: { done, counts: { ...this.counts() } }, share: this.#share, at: performance.now() });
    const settled = this.#marks.findLastIndex(({ at }) => at < this.#writer.settledUntil);
    const mark = this.#marks.splice(0, settled + 1).at(-1);
    if (mark) await this.#changing.job.keep(mark.progress, mark.share);
  }
}
