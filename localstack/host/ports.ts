import { once } from 'node:events';
import { connect, createServer, type AddressInfo } from 'node:net';
import { messageOf, RingscanError } from '../../core/errors.ts';

export const LOOPBACK = '127.0.0.1';

// A port is unbound until its server has started, and meanwhile the system may offer it again.
const handedOut = new Set<number>();

/** Returns `wanted` after checking that it is free, or else any free port. */
export async function claimPort(wanted?: number): Promise<number> {
  let port = await tryPort(wanted ?? 0);
  while (!wanted && handedOut.has(port)) port = await tryPort(0);
  handedOut.add(port);
  return port;
}

async function tryPort(port: number): Promise<number> {
  const server = createServer();
  try {
    await once(server.listen(port, LOOPBACK), 'listening');
    return (server.address() as AddressInfo).port;
  } catch (error) {
    const message =
      (error as NodeJS.ErrnoException).code === 'EADDRINUSE'
        ? `Port ${port} is taken: stop what is listening on it, or choose another port.`
        : `Cannot listen on port ${port} (${messageOf(error)}): choose another port.`;
    throw new RingscanError('SETUP', message, { cause: error });
  } finally {
    await new Promise((resolve) => server.close(resolve));
  }
}

export async function isListening(port: number, host = LOOPBACK): Promise<boolean> {
  const socket = connect(port, host);
  try {
    await once(socket, 'connect');
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}
