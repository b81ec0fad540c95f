import { basename } from 'node:path';
import * as z from 'zod';
import { mapConcurrently } from '../../core/concurrently.ts';
import { Slot } from '../../core/job/records/job-files.ts';
import type { Store } from '../../core/job/records/store.ts';
import { unpackQuery } from '../../core/reports/query.ts';
import { optionsFingerprint, type Tick, tickSchema } from './messages.ts';

const READS_AT_ONCE = 16;

const namesSchema = z.object({ reports: z.array(z.string()) });

type Names = z.infer<typeof namesSchema>;

/** Where the ticks of one minute and one set of options meet. It expires with the jobs, and `due` is no job's id. */
export class GatheringFiles {
  readonly #store: Store;
  readonly #prefix: string;

  constructor(store: Store, { scheduledTime, query }: Tick) {
    this.#store = store;
    this.#prefix = `jobs/due/${scheduledTime.slice(0, 16).replace(':', '')}Z/${optionsFingerprint(unpackQuery(query))}/`;
  }

  async add(tick: Tick): Promise<void> {
    await this.#tick(tick.report.name).create(tick);
  }

  /** The names of the reports whose ticks have come. */
  async arrived(): Promise<string[]> {
    return (await this.#store.list(`${this.#prefix}ticks/`)).map((key) => basename(key, '.json'));
  }

  ticksOf(reports: readonly string[]): Promise<Tick[]> {
    return mapConcurrently(reports, READS_AT_ONCE, (name) => this.#tick(name).require());
  }

  /** The reports that start together. Whoever creates it starts them. */
  get roster(): Slot<Names> {
    return new Slot(this.#store, `${this.#prefix}roster.json`, namesSchema);
  }

  /** Those of them that have been handed to the reporter. */
  get started(): Slot<Names> {
    return new Slot(this.#store, `${this.#prefix}started.json`, namesSchema);
  }

  #tick(name: string): Slot<Tick> {
    return new Slot(this.#store, `${this.#prefix}ticks/${name}.json`, tickSchema);
  }
}
