import { randomBytes, randomInt, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import type { SecureContext } from 'node:tls';
import { Engine } from '../core/engine/engine.ts';
import { messageOf, RingscanError } from '../core/errors.ts';
import { quoteName, unknownName } from '../core/names.ts';
import type { Runner } from '../core/run/runner.ts';
import type { QueryOptions } from '../core/sources/options.ts';
import { isLoopback } from './address.ts';
import { Catalog } from './catalog/catalog.ts';
import { Listings } from './catalog/listings.ts';
import { DATABASE, Schema } from './catalog/schema.ts';
import { Scheduler } from './jobs/scheduler.ts';
import { LIMITS, type Limits } from './limits.ts';
import type { Services } from './queries/services.ts';
import type { Pin, ServedBackup } from './served-backup.ts';
import { Session } from './session/session.ts';
import { type Defaults, Settings } from './session/settings.ts';
import { FatalError, STATES, toSqlError } from './sql-error.ts';
import { Channel } from './wire/channel.ts';
import type { BackendKey } from './wire/frontend.ts';
import { type LoginOptions, logIn } from './wire/login.ts';
import { verifierOf } from './wire/scram.ts';

export interface ServerOptions {
  readonly runner: Runner;
  /** For every query. */
  readonly options: QueryOptions;
  /** Without it, the server stays on the backup that the runner reads. */
  readonly backup?: ServedBackup;
  /** An IP address. */
  readonly host: string;
  readonly port: number;
  readonly password: string;
  readonly tls?: SecureContext;
  readonly keyspaces?: readonly string[];
  readonly limits?: Partial<Limits>;
  readonly warn: (message: string) => void;
  /** Given a line for each query. */
  readonly log?: (line: string) => void;
}

const PARSER_MB = 256;
/** Sockets that have not logged in have room of their own, so that a full server still hears a cancel. */
const SPARE_SOCKETS = 200;

/** Serves a runner's tables over PostgreSQL's protocol. */
export class Server {
  readonly #given: ServerOptions;
  readonly #login: LoginOptions;
  readonly #services: Services;
  readonly #listings: Listings;
  readonly #listener = createServer((socket) => this.#accept(socket));
  readonly #connections = new Map<Channel, Promise<void>>();
  readonly #sessions = new Map<number, Session>();
  #defaults: Defaults = { values: {}, known: new Map() };

  constructor(given: ServerOptions) {
    const { runner, options, backup, host, password, tls, keyspaces, warn } = given;
    const limits = { ...LIMITS, ...given.limits };
    if (!tls && !isLoopback(host))
      throw new RingscanError(
        'USAGE',
        `To listen on ${host}, which is not loopback, give --listen-cert and --listen-key.`,
      );
    this.#given = given;
    this.#login = { verifier: verifierOf(password), tls, requiresTls: !isLoopback(host), limits };
    const optionsFor = async (pin?: Pin): Promise<QueryOptions> => backup?.optionsFor(options, pin) ?? options;
    this.#listings = new Listings(
      (label) => runner.tables({ ...options, backupName: label?.name ?? options.backupName }),
      keyspaces,
    );
    this.#services = {
      runner,
      optionsFor,
      engine: new Engine({ folder: '', memoryMb: PARSER_MB }),
      schema: new Schema(this.#listings, backup, () => ({})),
      catalog: new Catalog(limits, warn),
      scheduler: new Scheduler(runner, limits, (own, read) => backup?.verify(own, read)),
      temporaryRoom: { bytes: limits.temporaryBytes, used: 0 },
    };
    this.#listener.maxConnections = limits.connections + SPARE_SOCKETS;
  }

  /** Reads the schema first, so that a source that cannot be reached is an error at once. Gives the port. */
  async listen(signal: AbortSignal): Promise<number> {
    const { host, port, options, keyspaces = [] } = this.#given;
    const tables = await this.#services.schema.current();
    const missing = keyspaces.find((name) => !tables.some(({ keyspace }) => keyspace === name));
    if (missing !== undefined) throw unknownName('keyspace', missing, [], 'that holds a table');
    const { version, settings } = await this.#services.catalog.start(tables, signal);
    const search_path = options.keyspace === undefined ? 'public' : quoteName(options.keyspace);
    this.#defaults = { values: { server_version: version, search_path }, known: settings };

    await once(this.#listener.listen(port, host), 'listening').catch((error: unknown) => {
      throw new RingscanError(
        'USAGE',
        `Cannot listen on port ${port} of ${host}. Choose another with --listen. (${messageOf(error)})`,
      );
    });
    this.#listener.on('error', (error) => this.#given.warn(error.message));
    this.#given.backup?.watch();
    return (this.#listener.address() as AddressInfo).port;
  }

  async close(): Promise<void> {
    this.#listener.close();
    this.#given.backup?.close();
    for (const channel of this.#connections.keys())
      channel.close(new FatalError(STATES.shutdown, 'The server is shutting down.'));
    await Promise.all(this.#connections.values());
    await Promise.all([this.#services.catalog.close(), this.#services.engine.close()]);
  }

  #accept(socket: Socket): void {
    const channel = new Channel(socket);
    const connection = this.#serve(channel).then(
      () => channel.close(),
      (thrown: unknown) => {
        const { state, message } = toSqlError(thrown);
        channel.close(new FatalError(state, message));
      },
    );
    this.#connections.set(
      channel,
      connection.finally(() => this.#connections.delete(channel)),
    );
  }

  async #serve(channel: Channel): Promise<void> {
    const { limits } = this.#login;
    const request = await logIn(channel, this.#login);
    if (request.kind === 'cancel') return this.#sessionWith(request.key)?.cancel();

    const database = request.parameters.get('database') || request.parameters.get('user');
    if (database !== DATABASE)
      throw new FatalError(STATES.unknownDatabase, `database "${database}" does not exist. Connect to "${DATABASE}".`);
    if (this.#sessions.size >= limits.connections)
      throw new FatalError(STATES.tooManyConnections, `The server has its limit of ${limits.connections} connections.`);

    const key = { id: this.#freeId(), secret: randomBytes(4) };
    const settings = new Settings(this.#defaults, request.parameters, limits.settings);
    const { backup, log } = this.#given;
    const session = new Session(channel, key, request.parameters.get('user') ?? '', settings, {
      limits,
      backup,
      log,
      servicesFor: (pin) => ({ ...this.#services, schema: new Schema(this.#listings, backup, pin) }),
      activity: () => [...this.#sessions.values()].map(({ activity }) => activity.row),
      hasRoomForCursor: () =>
        [...this.#sessions.values()].reduce((sum, { cursors }) => sum + cursors, 0) < limits.cursors,
      stop: (id, how) => this.#stop(id, how),
    });
    channel.idleSeconds = limits.idleSeconds;
    this.#sessions.set(key.id, session);
    await session.run().finally(() => this.#sessions.delete(key.id));
  }

  #freeId(): number {
    const id = randomInt(1, 2 ** 31);
    return this.#sessions.has(id) ? this.#freeId() : id;
  }

  #sessionWith({ id, secret }: BackendKey): Session | undefined {
    const session = this.#sessions.get(id);
    return secret.length === session?.key.secret.length && timingSafeEqual(secret, session.key.secret)
      ? session
      : undefined;
  }

  #stop(id: number, how: 'cancel' | 'terminate'): boolean {
    const session = this.#sessions.get(id);
    if (how === 'cancel') session?.cancel();
    else session?.channel.close(new FatalError(STATES.shutdown, 'terminating connection due to administrator command'));
    return session !== undefined;
  }
}
