import type { Server } from '../../localstack/host/server.ts';
import { type Contender, timedFromLaunch, timedIn } from '../contender.ts';

/** A peer's server, once it takes queries. */
export interface Peer extends Server {
  query(sql: string): Promise<string[][]>;
}

/** Keeps one server running for the queries, and starts another for each run that is timed from launch. */
export async function engineContender(name: string, start: () => Promise<Peer>): Promise<Contender> {
  const warm = await start();
  return {
    name,
    stop: warm.stop,
    async run({ kind, sql }) {
      if (kind === 'query') return timedIn(warm.pid, () => warm.query(sql));
      if (kind !== 'launch') return undefined;
      let cold: Peer | undefined;
      const launch = timedFromLaunch(async (launched) => {
        launched((cold = await start()).pid);
        return cold.query(sql);
      });
      return launch.finally(() => cold?.stop());
    },
  };
}
