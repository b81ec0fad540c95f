import type { QueryRequest } from '../../plan/request.ts';
import { reportNameSchema } from '../../reports/declaration.ts';
import {
  type LinkedReport,
  linkedReportSchema,
  reportListSchema,
  type ReportStatus,
  reportStatusSchema,
  type StartedRun,
  startedRunSchema,
} from '../../reports/status.ts';
import { validate } from '../../validate.ts';
import type { ApiClient } from './api-client.ts';
import { type ExplainBody, explainBodySchema } from './wire.ts';

/** The reports of a deployed stack. */
export class ReportsClient {
  readonly #api: ApiClient;
  readonly #signal: AbortSignal;

  constructor(api: ApiClient, signal: AbortSignal) {
    this.#api = api;
    this.#signal = signal;
  }

  async list(): Promise<ReportStatus[]> {
    return (await this.#api.call('GET', 'reports', reportListSchema, { signal: this.#signal })).reports;
  }

  /** With `scheduledTime`, by the run of that minute alone. */
  status(name: string, scheduledTime?: string): Promise<ReportStatus> {
    return this.#api.call('GET', `${pathOf(name)}/status${queryOf(scheduledTime)}`, reportStatusSchema, {
      signal: this.#signal,
    });
  }

  /** The last good run, or that of a minute. */
  get(name: string, scheduledTime?: string): Promise<LinkedReport> {
    return this.#api.call('GET', pathOf(name) + queryOf(scheduledTime), linkedReportSchema, { signal: this.#signal });
  }

  /** By default of the stack's present minute. */
  start(name: string, scheduledTime?: string): Promise<StartedRun> {
    const call = { body: { scheduledTime }, signal: this.#signal, isOnce: true };
    return this.#api.call('POST', `${pathOf(name)}/runs`, startedRunSchema, call);
  }

  /** Saves one of the files of a good run. */
  download({ name, scheduledTime, files }: LinkedReport, format: string, path: string): Promise<void> {
    const link = async (isRetry: boolean): Promise<string> =>
      (isRetry ? (await this.get(name, scheduledTime)).files : files).find((file) => file.format === format)!.url;
    return this.#api.download(link, path, this.#signal);
  }

  explain(body: QueryRequest): Promise<ExplainBody> {
    return this.#api.call('POST', 'explain', explainBodySchema, { body, signal: this.#signal });
  }
}

function queryOf(scheduledTime: string | undefined): string {
  return scheduledTime === undefined ? '' : `?${new URLSearchParams({ scheduledTime })}`;
}

function pathOf(name: string): string {
  return `reports/${validate(reportNameSchema, name, "report's name")}`;
}
