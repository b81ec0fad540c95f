import { Scope } from '../../core/abort.ts';
import type { ActivityRow, Caller, Effect } from '../catalog/messages.ts';
import type { Limits } from '../limits.ts';
import { prepareQuery } from '../queries/queries.ts';
import type { ClientQuery, Services } from '../queries/services.ts';
import type { Pin, ServedBackup } from '../served-backup.ts';
import { FatalError, SqlError, STATES, toSqlError } from '../sql-error.ts';
import type { PreparedStatement } from '../statement.ts';
import * as backend from '../wire/backend.ts';
import type { Channel } from '../wire/channel.ts';
import type { Frame } from '../wire/frames.ts';
import { type BackendKey, parseMessage } from '../wire/frontend.ts';
import { Activity } from './activity.ts';
import { commandOf, type Context } from './commands.ts';
import { answer } from './exchange.ts';
import type { Settings } from './settings.ts';
import { normalized } from './sql-text.ts';
import { State } from './state.ts';

export interface ServerContext extends Pick<Context, 'stop'> {
  readonly limits: Limits;
  readonly backup?: ServedBackup;
  readonly log?: (line: string) => void;
  /** With the schema of the backup that is pinned. */
  servicesFor(pin: () => Pin): Services;
  activity(): ActivityRow[];
  hasRoomForCursor(): boolean;
}

/** A connection whose client has logged in. */
export class Session {
  readonly key: BackendKey;
  readonly channel: Channel;
  readonly activity: Activity;
  readonly #state: State;
  readonly #services: Services;
  readonly #server: ServerContext;
  #working: Scope | undefined;
  /** A cancel that comes between a statement's Bind and its Execute still counts. */
  #isCancelled = false;
  #isIdle = true;

  constructor(channel: Channel, key: BackendKey, user: string, settings: Settings, server: ServerContext) {
    this.key = key;
    this.channel = channel;
    this.#state = new State(settings, server.limits, server.hasRoomForCursor);
    this.#services = server.servicesFor(() => this.#state.pin);
    const application = (): string => settings.values.get('application_name')!;
    this.activity = new Activity({ pid: key.id, user, application, ...channel.peer }, server.log);
    this.#server = server;
  }

  get cursors(): number {
    return this.#state.portals.all.length;
  }

  /** Ends when the client says so. Throws if the connection ends otherwise. */
  async run(): Promise<void> {
    const { channel } = this;
    try {
      await channel.send(backend.authentication('ok'), backend.backendKey(this.key));
      await this.#sayReady();
      for (let isSkipping = false; ;) {
        const frame = await channel.read(true, this.#server.limits.messageBytes);
        if (frame.tag === 'X') return;
        if (frame.tag !== 'S') {
          // After an error, the extended protocol ignores all up to the next Sync.
          if (isSkipping) continue;
          isSkipping = !(await this.#attempt(frame));
          if (frame.tag !== 'Q') continue;
        }
        isSkipping = false;
        await this.#sayReady();
      }
    } finally {
      this.activity.leave();
      this.#state.close();
    }
  }

  cancel(): void {
    this.#isCancelled = !this.#isIdle;
    this.#working?.abort(cancellation('user request'));
  }

  /** False if the message failed, and the client was told. */
  async #attempt(frame: Frame): Promise<boolean> {
    const { channel, activity } = this;
    const state = this.#state;
    const scope = (this.#working = new Scope(channel.closed));
    const { signal } = scope;
    const { timeoutMs } = state.settings;
    const timer =
      timeoutMs > 0 ? setTimeout(() => scope.abort(cancellation('statement timeout')), timeoutMs) : undefined;
    const prepare = (sql: string, types: readonly number[]): Promise<PreparedStatement> =>
      this.#prepare(sql, types, signal);
    this.#isIdle = false;
    try {
      if (this.#isCancelled) throw cancellation('user request');
      const message = parseMessage(frame);
      await answer(message, { channel, state, activity, limits: this.#server.limits, signal, prepare });
      // A client that asks for what is pending may now rest, with a cursor open.
      if (message.kind === 'flush') this.#isIdle = true;
      return true;
    } catch (thrown) {
      const error = toSqlError(signal.aborted ? signal.reason : thrown);
      activity.end(error.state);
      if (error instanceof FatalError) throw error;
      state.fail();
      await channel.send(backend.errorResponse(error));
      return false;
    } finally {
      clearTimeout(timer);
      scope.abort();
    }
  }

  async #prepare(sql: string, types: readonly number[], signal: AbortSignal): Promise<PreparedStatement> {
    const { stop } = this.#server;
    const state = this.#state;
    const query = (text: string): Promise<PreparedStatement> => {
      state.refuseIfFailed();
      return prepareQuery(this.#clientQuery(text, types), this.#services, signal);
    };
    const context = { state, id: this.key.id, stop, query, backupSettings: () => this.#backupSettings() };
    const statement = await (commandOf(normalized(sql), context) ?? query(sql));
    state.refuseIfFailed(statement);
    return statement;
  }

  #clientQuery(sql: string, types: readonly number[]): ClientQuery {
    const state = this.#state;
    return {
      sql,
      types,
      searchPath: () => state.settings.searchPath,
      zone: () => state.settings.zone,
      temporaries: state.temporaries,
      pin: () => state.pin,
      onStats: ({ rowsRead }) => this.activity.read(rowsRead),
      caller: () => this.#caller(sql),
      apply: (effect) => this.#apply(effect),
    };
  }

  /** Leaves out what is dear to find, unless `sql` could ask for it. */
  async #caller(sql: string): Promise<Caller> {
    const ofBackup = /current_setting/i.test(sql) && /ringscan\.|\$\d/i.test(sql) && (await this.#backupSettings());
    const activity = /pg_stat_activity|_backend\b/i.test(sql) ? this.#server.activity() : [];
    const settings = { ...Object.fromEntries(this.#state.settings.values), ...ofBackup };
    return { pid: this.key.id, settings, activity, pids: activity.map(({ pid }) => pid) };
  }

  #apply(effect: Effect): void {
    if (effect.kind === 'set') this.#state.settings.set(effect.name, effect.value ?? undefined, effect.isLocal);
    else this.#server.stop(effect.pid, effect.kind);
  }

  async #backupSettings(): Promise<Record<string, string>> {
    const { name = '', takenAt = '' } = (await this.#server.backup?.labelFor(this.#state.pin)) ?? {};
    return { 'ringscan.backup': name, 'ringscan.backup_taken_at': takenAt };
  }

  async #sayReady(): Promise<void> {
    const { status, settings } = this.#state;
    if (status === 'I') this.#state.end('COMMIT');
    this.activity.rest(status);
    [this.#isIdle, this.#isCancelled] = [true, false];
    const changes = settings.takeUnreported().map(([name, value]) => backend.parameterStatus(name, value));
    await this.channel.send(...changes, backend.readyForQuery(status));
    await this.channel.flush();
  }
}

function cancellation(cause: string): SqlError {
  return new SqlError(STATES.cancelled, `canceling statement due to ${cause}`);
}
