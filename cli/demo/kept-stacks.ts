// What `npm run localstack -- --keep` leaves running, and the command that stops it.
import { join } from 'node:path';
import { RingscanError } from '../../core/errors.ts';
import { type KeptServer, listKept, recordKept, stopKept } from '../../localstack/host/kept.ts';
import { claimPort } from '../../localstack/host/ports.ts';
import type { Server } from '../../localstack/host/server.ts';
import { note } from '../terminal.ts';

/** Unlike `npm run localstack`, it builds nothing first, so an edit that does not compile cannot block it. */
export const STOP_COMMAND = 'npm run localstack:stop';

/** In the checkout, which another shell finds whatever its variables. */
const RECORDS = join(import.meta.dirname, '../../.localstack');

export type DemoServer = Server & KeptServer;

export async function keepStack(servers: readonly DemoServer[]): Promise<void> {
  await recordKept(RECORDS, servers);
  await Promise.all(servers.map((server) => server.keep()));
}

export async function refuseIfTaken(port: number): Promise<void> {
  await claimPort(port).catch(async (cause: unknown) => {
    if (!(await listKept(RECORDS)).some(({ servers }) => servers?.some((server) => server.port === port))) throw cause;
    const message = `Port ${port} is taken, and --keep left a server there. Run ${STOP_COMMAND}, or choose another port.`;
    throw new RingscanError('SETUP', message, { cause });
  });
}

/** Stops the stacks that have a server on one of these ports, or with none given, all. */
export async function stopStacks(ports: readonly number[]): Promise<void> {
  const stacks = (await listKept(RECORDS)).filter(
    ({ servers }) => ports.length === 0 || servers?.some(({ port }) => ports.includes(port)),
  );
  if (stacks.length === 0) note(`Nothing is kept${ports.length > 0 ? ` on port ${ports.join(' or ')}` : ''}.`);
  const outcomes = await Promise.allSettled(
    stacks.map(async (stack) => {
      if (!stack.servers) {
        const advice = 'End its servers, which ps shows below "guardian of", and delete the file';
        throw new RingscanError('SETUP', `${stack.file} is not a record of kept servers. ${advice}.`);
      }
      for (const { name, port, wasRunning, isPortTaken } of await stopKept(stack)) {
        const state = wasRunning ? `Stopped ${name} on port ${port}.` : `${name} on port ${port} had already ended.`;
        note(isPortTaken ? `${state} Another program now listens there, and is left alone.` : state);
      }
    }),
  );
  for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
}
