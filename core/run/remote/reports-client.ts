import type { QueryRequest } from '../../plan/request.ts';
import { reportNameSchema } from '../../reports/declaration.ts';
import {
  type LinkedReport,
  linkedReportSchema,
  reportListSchema,
  type ReportStatus,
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

  /** It fails with `NOT_FOUND` until a run has ended. */
  get(name: string, scheduledTime?: string): Promise<LinkedReport> {
    const query = scheduledTime === undefined ? '' : `?${new URLSearchParams({ scheduledTime })}`;
    return this.#api.call('GET', pathOf(name) + query, linkedReportSchema, { signal: this.#signal });
  }

  /** By default of the stack's present minute. */
  start(name: string, scheduledTime?: string): Promise<StartedRun> {
    const call = { body: { scheduledTime }, signal: this.#signal, isOnce: true };
    return this.#api.call('POST', `${pathOf(name)}/runs`, startedRunSchema, call);
  }

  /** Saves one of the files of a good run. */
  download({ name, scheduledTime, files }: LinkedReport, format: string, path: string): Promise<void> {
    const link = async (isRetry: boolean): Promise<string> =>
      (isRetry ? (await this.get(name, scheduledTime)).files : files)!.find((file) => file.format === format)!.url;
    return this.#api.download(link, path, this.#signal);
  }

  explain(body: QueryRequest): Promise<ExplainBody> {
    return this.#api.call('POST', 'explain', explainBodySchema, { body, signal: this.#signal });
  }
}

function pathOf(name: string): string {
  return `reports/${validate(reportNameSchema, name, "report's name")}`;
}
