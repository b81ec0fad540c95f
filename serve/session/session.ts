import { Scope } from '../../core/abort.ts';
import type { Limits } from '../limits.ts';
import { prepareQuery } from '../queries/queries.ts';
import type { Services } from '../queries/services.ts';
import { FatalError, SqlError, STATES, toSqlError } from '../sql-error.ts';
import type { PreparedStatement } from '../statement.ts';
import * as backend from '../wire/backend.ts';
import type { Channel } from '../wire/channel.ts';
import type { Frame } from '../wire/frames.ts';
import { type BackendKey, parseMessage } from '../wire/frontend.ts';
import { UTC } from '../zone.ts';
import { commandOf, type Context } from './commands.ts';
import { answer } from './exchange.ts';
import type { Settings } from './settings.ts';
import { normalized } from './sql-text.ts';
import { State } from './state.ts';

export interface ServerContext extends Pick<Context, 'stop'> {
  readonly services: Services;
  readonly limits: Limits;
}

/** A connection whose client has logged in. */
export class Session {
  readonly key: BackendKey;
  readonly channel: Channel;
  readonly #state: State;
  readonly #server: ServerContext;
  #working: Scope | undefined;
  /** A cancel that comes between a statement's Bind and its Execute still counts. */
  #isCancelled = false;
  #isIdle = true;

  constructor(channel: Channel, key: BackendKey, settings: Settings, server: ServerContext) {
    this.key = key;
    this.channel = channel;
    this.#state = new State(settings, server.limits);
    this.#server = server;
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
      this.#state.portals.removeAll();
    }
  }

  cancel(): void {
    this.#isCancelled = !this.#isIdle;
    this.#working?.abort(cancellation('user request'));
  }

  /** False if the message failed, and the client was told. */
  async #attempt(frame: Frame): Promise<boolean> {
    const { channel } = this;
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
      await answer(message, { channel, state, limits: this.#server.limits, signal, prepare });
      // A client that asks for what is pending may now rest, with a cursor open.
      if (message.kind === 'flush') this.#isIdle = true;
      return true;
    } catch (thrown) {
      const error = toSqlError(signal.aborted ? signal.reason : thrown);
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
    const { services, stop } = this.#server;
    const state = this.#state;
    const query = (text: string): Promise<PreparedStatement> => {
      state.refuseIfFailed();
      return prepareQuery(
        { sql: text, types, searchPath: () => state.settings.searchPath, zone: () => UTC, pin: () => state.pin },
        services,
        signal,
      );
    };
    const statement = await (commandOf(normalized(sql), { state, id: this.key.id, stop, query }) ?? query(sql));
    state.refuseIfFailed(statement);
    return statement;
  }

  async #sayReady(): Promise<void> {
    const { status, settings, portals } = this.#state;
    if (status === 'I') portals.removeAll(({ isHeld }) => !isHeld);
    [this.#isIdle, this.#isCancelled] = [true, false];
    const changes = settings.takeUnreported().map(([name, value]) => backend.parameterStatus(name, value));
    await this.channel.send(...changes, backend.readyForQuery(status));
    await this.channel.flush();
  }
}

function cancellation(cause: string): SqlError {
  return new SqlError(STATES.cancelled, `canceling statement due to ${cause}`);
}
