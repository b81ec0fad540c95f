import { Connection } from '../core/api/connection.ts';
import { jobFolder, readSettings, type Use } from './settings.ts';
import { cliPlatform, interruptibly } from './terminal.ts';

export type Flags = Readonly<Record<string, unknown>>;

/** Lends `work` the connection that the flags describe, which reaches Cassandra on first need. */
export async function withConnection(
  flags: Flags,
  work: (connection: Connection, signal: AbortSignal) => Promise<void>,
  use: Use = {},
): Promise<void> {
  const connection = new Connection(await readSettings(flags, use), cliPlatform, jobFolder());
  try {
    await interruptibly((signal) => work(connection, signal));
  } finally {
    await connection.close();
  }
}
