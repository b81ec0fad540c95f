import { Connection } from '../core/api/connection.ts';
import { jobFolder, readSettings, readTargetSettings, type Use } from './settings.ts';
import { cliPlatform, interruptibly } from './terminal.ts';

export type Flags = Readonly<Record<string, unknown>>;

/** Lends `work` the connection that the flags describe, which reaches Cassandra on first need. */
export async function withConnection(
  flags: Flags,
  work: (connection: Connection, signal: AbortSignal) => Promise<void>,
  use: Use = {},
): Promise<void> {
  const connectTo = async (name: string): Promise<Connection> =>
    new Connection(await readTargetSettings(flags, name), cliPlatform);
  const connection = new Connection(await readSettings(flags, use), cliPlatform, jobFolder(), connectTo);
  try {
    await interruptibly((signal) => work(connection, signal));
  } finally {
    await connection.close();
  }
}
