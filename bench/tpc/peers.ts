// Spark and Trino both take TPC-H's queries as DuckDB spells them.
import { type Contender, timedIn } from '../contender.ts';
import type { Peer } from '../peers/engine.ts';
import { sparkLauncher } from '../peers/spark.ts';
import { trinoLauncher } from '../peers/trino.ts';

export class Timeout extends Error {}

/** A query that fails or is given up may go on working, so its server is replaced, and warmed up again. */
function patientContender(name: string, start: () => Promise<Peer>, warmUp: string, seconds: number): Contender {
  let running: Peer | undefined;
  const stop = async (): Promise<void> => {
    await running?.stop();
    running = undefined;
  };
  const ask = (peer: Peer, sql: string): Promise<string[][]> => {
    let timer: NodeJS.Timeout;
    const late = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(new Timeout(`no answer in ${seconds} s`)), seconds * 1000);
    });
    return Promise.race([peer.query(sql), late]).finally(() => clearTimeout(timer));
  };
  return {
    name,
    stop,
    async run({ sql }) {
      try {
        if (!running) await ask((running = await start()), warmUp);
        const peer = running;
        return await timedIn(peer.pid, () => ask(peer, sql));
      } catch (error) {
        await stop();
        throw error;
      }
    },
  };
}

export async function peersOn(cassandraPort: number, warmUp: string, timeoutSeconds: number): Promise<Contender[]> {
  const launchSpark = await sparkLauncher(cassandraPort);
  const startSpark = async (): Promise<Peer> => {
    const peer = await launchSpark();
    await peer.query('USE cassandra.tpch');
    return peer;
  };
  return [
    patientContender('Spark', startSpark, warmUp, timeoutSeconds),
    patientContender('Trino', await trinoLauncher(cassandraPort), warmUp, timeoutSeconds),
  ];
}
