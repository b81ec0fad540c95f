import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { createSecureContext, type SecureContext } from 'node:tls';
import { Connection } from '../core/api/connection.ts';
import { messageOf, RingscanError } from '../core/errors.ts';
import { listenAddress } from '../serve/address.ts';
import { DATABASE } from '../serve/catalog/schema.ts';
import { LIMITS, type Limits } from '../serve/limits.ts';
import { ServedBackup } from '../serve/served-backup.ts';
import { Server } from '../serve/server.ts';
import type { Flags } from './connection.ts';
import { fileText, wholeNumber } from './setting-list.ts';
import { readSettings } from './settings.ts';
import { cliPlatform, interruptibly, note, output } from './terminal.ts';

export interface ServeFlags extends Flags {
  readonly listen: string;
  readonly listenCert?: string;
  readonly listenKey?: string;
  readonly keyspaces?: string;
  readonly maxConnections?: string;
  readonly maxJobs?: string;
  readonly idleTimeout?: string;
  readonly queryLog: boolean;
}

/** A timer holds no more. */
const MOST_IDLE_SECONDS = 2_000_000;

/** Serves until the process is interrupted. */
export async function serve(flags: ServeFlags): Promise<void> {
  const { host, port } = await listenAddress(flags.listen);
  const keyspaces = flags.keyspaces?.split(',').map((name) => name.trim());
  const given = process.env.RINGSCAN_SERVE_PASSWORD;
  const password = given || randomBytes(18).toString('base64url');
  const settings = {
    host,
    port,
    password,
    keyspaces,
    tls: tlsOf(flags),
    limits: limitsOf(flags),
    warn: cliPlatform.warn,
    log: flags.queryLog ? note : undefined,
  };

  // Without a job folder, since nobody would resume what a client cancelled.
  const options = await readSettings(flags, { asksMany: true });
  const connection = new Connection(options, cliPlatform);
  const limits = { ...settings.limits, ...(options.memoryMb && { temporaryBytes: options.memoryMb * 1024 * 1024 }) };
  let server: Server | undefined;
  try {
    await interruptibly(async (signal) => {
      const backup = new ServedBackup(connection, settings.warn);
      server = new Server({ ...settings, limits, runner: connection.runner, options: connection.defaults, backup });
      const place = `${isIPv6(host) ? `[${host}]` : host}:${await server.listen(signal)}`;
      const login = given ? 'ringscan' : `ringscan:${password}`;
      await output(`postgresql://${login}@${place}/${DATABASE}${settings.tls ? '?sslmode=require' : ''}\n`);
      note(
        `Ready for PostgreSQL clients${given ? ', with the password in RINGSCAN_SERVE_PASSWORD' : ''}. Ctrl-C stops.`,
      );
      if (!signal.aborted) await once(signal, 'abort');
    });
  } finally {
    await server?.close();
    await connection.close();
  }
}

function tlsOf({ listenCert, listenKey }: ServeFlags): SecureContext | undefined {
  if (listenCert === undefined && listenKey === undefined) return undefined;
  if (listenCert === undefined || listenKey === undefined)
    throw new RingscanError('USAGE', 'Give both --listen-cert and --listen-key.');
  const files = { cert: fileText(listenCert, '--listen-cert'), key: fileText(listenKey, '--listen-key') };
  try {
    return createSecureContext(files);
  } catch (error) {
    throw new RingscanError(
      'USAGE',
      `--listen-cert and --listen-key must be a PEM certificate and its key. (${messageOf(error)})`,
    );
  }
}

function limitsOf({ maxConnections, maxJobs, idleTimeout }: ServeFlags): Partial<Limits> {
  return {
    connections: maxConnections ? wholeNumber(maxConnections, '--max-connections') : LIMITS.connections,
    jobs: maxJobs ? wholeNumber(maxJobs, '--max-jobs') : LIMITS.jobs,
    idleSeconds: Math.min(
      idleTimeout ? wholeNumber(idleTimeout, '--idle-timeout') : LIMITS.idleSeconds,
      MOST_IDLE_SECONDS,
    ),
  };
}
