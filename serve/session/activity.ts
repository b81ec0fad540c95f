// What a connection is doing, for pg_stat_activity, and what it has done, for the log.
import { onlyCode } from '../../core/sql/sql-text.ts';
import type { ActivityRow } from '../catalog/messages.ts';
import type { TransactionStatus } from '../wire/backend.ts';

export interface Client {
  readonly pid: number;
  readonly user: string;
  readonly address: string | undefined;
  readonly port: number | undefined;
  application(): string;
}

interface Entry {
  readonly sql: string;
  readonly startedAt: number;
  rowsSent: number;
  /** Set while its portal is suspended. */
  pausedAt?: number;
}

const STATES = { I: 'idle', T: 'idle in transaction', E: 'idle in transaction (aborted)' };
/** As in PostgreSQL. */
const SHOWN_BYTES = 1024;
const LOGGED_CHARACTERS = 300;
const LOGGED_NAME_CHARACTERS = 63;
const NUMBER = /(?<![\w$\u0080-\uffff])(?:[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|\.?\d(?:e[+-]|[\w.])*)/;
const MASKED = new RegExp(`#+|${NUMBER.source}`, 'gi');

export class Activity {
  readonly #client: Client;
  readonly #log: ((line: string) => void) | undefined;
  readonly #connectedAt = Date.now();
  #entry: Entry | undefined;
  #last: Entry | undefined;
  #rowsRead = 0;
  #state = STATES.I;
  #changedAt = this.#connectedAt;
  #transactionAt: number | undefined;

  constructor(client: Client, log?: (line: string) => void) {
    [this.#client, this.#log] = [client, log];
  }

  /** The messages that parse, bind and run one statement count as one query. */
  work(sql: string): void {
    const now = Date.now();
    if (this.#state !== 'active') [this.#state, this.#changedAt] = ['active', now];
    this.#transactionAt ??= now;
    if (this.#entry?.sql !== sql) this.leave();
    this.#last = this.#entry ??= { sql, startedAt: now, rowsSent: 0 };
  }

  /** As `work`, but a suspended portal of the same SQL is another query. */
  begin(sql: string): void {
    if (this.#entry?.pausedAt !== undefined) this.leave();
    this.work(sql);
  }

  read(rows: number): void {
    this.#rowsRead += rows;
  }

  sent(rows: number): void {
    if (this.#entry) this.#entry.rowsSent += rows;
  }

  pause(): void {
    if (this.#entry) this.#entry.pausedAt = Date.now();
  }

  /** `outcome` is `ok` or a SQLSTATE. An error's message could hold a value. */
  end(outcome: string, at = Date.now()): void {
    const [entry, rowsRead] = [this.#entry, this.#rowsRead];
    [this.#entry, this.#rowsRead] = [undefined, 0];
    if (!entry || !this.#log) return;
    const { pid, user, address, application } = this.#client;
    const name = (text: string): string => quoted(text.slice(0, LOGGED_NAME_CHARACTERS));
    const client = `pid=${pid} user=${name(user)} address=${address} application=${name(application())}`;
    const work = `ms=${at - entry.startedAt} read=${rowsRead} sent=${entry.rowsSent} outcome=${outcome}`;
    this.#log(`${new Date(at).toISOString()} ${client} ${work} sql=${quoted(masked(entry.sql))}`);
  }

  /** Logs a query that was left with rows to give, and forgets one that was only prepared. */
  leave(): void {
    if (this.#entry?.pausedAt !== undefined) this.end('paused', this.#entry.pausedAt);
    this.#entry = undefined;
  }

  rest(status: TransactionStatus): void {
    if (status === 'I' || this.#entry?.pausedAt === undefined) this.leave();
    [this.#state, this.#changedAt] = [STATES[status], Date.now()];
    if (status === 'I') this.#transactionAt = undefined;
  }

  get row(): ActivityRow {
    const { pid, user, address, port, application } = this.#client;
    const time = (at: number | undefined): string | undefined =>
      at === undefined ? undefined : new Date(at).toISOString();
    return {
      pid,
      usename: user,
      application_name: application(),
      client_addr: address?.replace(/%.*/, ''),
      client_port: port,
      backend_start: time(this.#connectedAt),
      xact_start: time(this.#transactionAt),
      query_start: time(this.#last?.startedAt),
      state_change: time(this.#changedAt),
      state: this.#state,
      query: Buffer.from(this.#last?.sql.slice(0, SHOWN_BYTES) ?? '').toString('utf8', 0, SHOWN_BYTES),
    };
  }
}

/** Shortened, without its comments, and with `?` for each string and number. */
export function masked(whole: string): string {
  const sql = whole.slice(0, 20 * LOGGED_CHARACTERS);
  const text = onlyCode(sql)
    .replace(MASKED, (run, at: number) => {
      // Quoted names and the operator # are among what is no code.
      const [kept] = /^(?:#|"[^"]*")*/.exec(sql.slice(at, at + run.length))!;
      return kept.length === run.length ? kept : `${kept}?`;
    })
    .replace(/\s+/g, ' ')
    .trim();
  return text.length > LOGGED_CHARACTERS || sql !== whole ? `${text.slice(0, LOGGED_CHARACTERS)}…` : text;
}

function quoted(text: string): string {
  return JSON.stringify(text).replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (found) =>
    found.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`),
  );
}
