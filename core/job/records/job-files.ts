import * as z from 'zod';
import { RingscanError } from '../../errors.ts';
import { type Plan, planSchema } from '../../plan/plan.ts';
import { jobIdSchema } from '../../plan/request.ts';
import { validate } from '../../validate.ts';
import { listRun } from './recent.ts';
import {
  inputsSchema,
  JOB_VERSION,
  loanSchema,
  manifestSchema,
  markerSchema,
  type Outcome,
  outcomeSchema,
  outputSchema,
  ownerSchema,
  parseRecord,
  runSchema,
  scanningSchema,
  serializeRecord,
  type Summary,
  summarySchema,
} from './records.ts';
import type { Store } from './store.ts';
import { tallySchema } from './tasks.ts';

/** A node's place in a job's completion tree: its index at each level. */
export type Path = readonly number[];

/** One record's place in the store. */
export class Slot<T extends object> {
  readonly #store: Store;
  readonly #key: string;
  readonly #schema: z.ZodType<T>;

  constructor(store: Store, key: string, schema: z.ZodType<T>) {
    this.#store = store;
    this.#key = key;
    this.#schema = schema;
  }

  async read(): Promise<T | undefined> {
    const text = await this.#store.read(this.#key);
    return text === undefined ? undefined : parseRecord(this.#schema, text, `record ${this.#key}`);
  }

  async require(): Promise<T> {
    const record = await this.read();
    if (!record) throw new RingscanError('NOT_FOUND', `The record ${this.#key} is gone. The job may have expired.`);
    return record;
  }

  create(record: T): Promise<boolean> {
    return this.#store.create(this.#key, serializeRecord(record, JOB_VERSION));
  }

  /** Creates the record unless there is one, and gives whichever stands. */
  async settle(record: T): Promise<T> {
    return (await this.create(record)) ? record : this.require();
  }

  write(record: T): Promise<void> {
    return this.#store.write(this.#key, serializeRecord(record, JOB_VERSION));
  }
}

const plans = new WeakMap<Store, Map<string, Plan>>();
const PLANS_KEPT = 8;

/** Where a job keeps what. Every key is built here. */
export class JobFiles {
  readonly id: string;
  readonly prefix: string;
  readonly #store: Store;

  constructor(store: Store, id: string) {
    this.#store = store;
    this.id = validate(jobIdSchema, id, 'job id');
    this.prefix = `jobs/${id}/`;
  }

  get plan(): Slot<Plan> {
    return this.#slot('plan', planSchema);
  }

  planOfStage(stage: number): Slot<Plan> {
    return stage === 0 ? this.plan : this.#slot(`stages/${stage}`, planSchema);
  }

  async latestStage(): Promise<number> {
    return (await this.#store.list(`${this.prefix}stages/`)).length;
  }

  /** A plan never changes, and a warm worker needs it for split after split. */
  async cachedPlan(stage = 0): Promise<Plan | undefined> {
    const cache = plans.get(this.#store) ?? new Map<string, Plan>();
    plans.set(this.#store, cache);
    const key = `${this.id}/${stage}`;
    const plan = cache.get(key) ?? (await this.planOfStage(stage).read());
    if (plan) cache.set(key, plan);
    if (cache.size > PLANS_KEPT) cache.delete(cache.keys().next().value!);
    return plan;
  }

  get summary(): Slot<z.infer<typeof summarySchema>> {
    return this.#slot('summary', summarySchema);
  }

  /** Makes the job known: to whoever has its id, and in the lists of recent jobs. */
  async announce(summary: Summary): Promise<void> {
    await this.summary.create(summary);
    await listRun(this.#store, this.id, summary, 1);
  }

  /** The process that runs the job, if it is embedded and kept. */
  get owner(): Slot<z.infer<typeof ownerSchema>> {
    return this.#slot('owner', ownerSchema);
  }

  /** Of a copy or a delete: what it is to do, and how far it has got. */
  change<T extends object>(name: 'order' | 'progress', schema: z.ZodType<T>): Slot<T> {
    return this.#slot(`change/${name}`, schema);
  }

  manifest(attempt: string): Slot<z.infer<typeof manifestSchema>> {
    return this.#slot(`manifests/${attempt}`, manifestSchema);
  }

  run(run: number): Slot<z.infer<typeof runSchema>> {
    return this.#slot(`runs/${run}`, runSchema);
  }

  async latestRun(): Promise<number> {
    return Math.max(1, (await this.#store.list(`${this.prefix}runs/`)).length);
  }

  outcome(run: number): Slot<z.infer<typeof outcomeSchema>> {
    return this.#slot(`outcomes/${run}`, outcomeSchema);
  }

  /** Undefined while the job runs. */
  async latestOutcome(): Promise<Outcome | undefined> {
    return this.outcome(await this.latestRun()).read();
  }

  tally(lane: number, stage = 0): Slot<z.infer<typeof tallySchema>> {
    return this.#slot(stage === 0 ? `tallies/${lane}` : `tallies/${stage}-${lane}`, tallySchema);
  }

  /** Of a batch: set for a member that must be scanned for alone. */
  alone(member: string): Slot<object> {
    return this.#slot(`tallies/alone-${member}`, z.object({}));
  }

  get scanning(): Slot<z.infer<typeof scanningSchema>> {
    return this.#slot('tallies/stage', scanningSchema);
  }

  loan(run: number, stage: number, lane: number): Slot<z.infer<typeof loanSchema>> {
    return this.#slot(`loans/${run}-${stage}-${lane}`, loanSchema);
  }

  inputs(unit: number, split: number): Slot<z.infer<typeof inputsSchema>> {
    return this.#slot(`inputs/${unit}-${split}`, inputsSchema);
  }

  marker([scan, ...rest]: Path): Slot<z.infer<typeof markerSchema>> {
    return this.#slot(`markers/${scan}/split${spell(rest)}`, markerSchema);
  }

  markerPaths(scan?: number): Promise<Path[]> {
    return this.#paths('markers/', scan === undefined ? '' : `${scan}/`);
  }

  /** The output of everything at and under `path`. It exists once all of that is committed. */
  total(path: Path): Slot<z.infer<typeof outputSchema>> {
    return this.#slot(`${totalsOf(path.slice(0, -1))}${path.at(-1)}`, outputSchema);
  }

  totalPaths(): Promise<Path[]> {
    return this.#paths('totals/');
  }

  async countTotalsUnder(path: Path): Promise<number> {
    return (await this.#store.list(this.prefix + totalsOf(path))).length;
  }

  partKey(kind: 'partials' | 'results', attempt: string, index: number): string {
    return `${this.prefix}${kind}/${attempt}-${index}.parquet`;
  }

  fileKey(attempt: string, index: number, format: string): string {
    return `${this.prefix}results/${attempt}-file-${index}.${format}`;
  }

  async #paths(folder: string, within = ''): Promise<Path[]> {
    const keys = await this.#store.list(this.prefix + folder + within);
    return keys.map((key) => parsePath(key.slice(this.prefix.length)));
  }

  #slot<T extends object>(name: string, schema: z.ZodType<T>): Slot<T> {
    return new Slot(this.#store, `${this.prefix}${name}.json`, schema);
  }
}

function totalsOf(parent: Path): string {
  return `totals/job${spell(parent)}/`;
}

/** A long partition is handed on as piece 0 again and again, so repeats are counted to keep the name short. */
function spell(path: Path): string {
  return path
    .map((step) => `-${step}`)
    .join('')
    .replace(/(-0){3,}/g, (run) => `-0x${run.length / 2}`);
}

function parsePath(text: string): Path {
  return [...text.matchAll(/(\d+)(?:x(\d+))?/g)].flatMap(([, step, times = '1']) =>
    Array<number>(Number(times)).fill(Number(step)),
  );
}
