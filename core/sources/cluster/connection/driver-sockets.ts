// Mends how cassandra-driver loses and regains connections. Like driver-internals.ts, it depends on the pinned version.
import type { Socket } from 'node:net';
import type { Client, Host } from 'cassandra-driver';
// @ts-expect-error The driver ships no types for its internal modules.
import Connection from 'cassandra-driver/lib/connection.js';

interface DriverConnection {
  readonly options: object;
  readonly netClient: Socket;
  readonly connected: boolean;
  open(this: DriverConnection, done: (error?: Error) => void): void;
  clearAndInvokePending(): void;
}

interface ControlConnection {
  _refresh(hostsLeft?: unknown): Promise<void>;
  shutdown(): void;
}

interface DriverClient {
  readonly options: object;
  readonly controlConnection: ControlConnection;
}

/** By a client's options, which its connections share. Other clients in the process are left as they are. */
const owners = new WeakMap<object, { readonly sockets: Set<Socket>; isClosed: boolean }>();
let hooked = false;

/** Gives the way to close `client`, which unlike its own leaves nothing open and waits for no dead peer. */
export function superviseSockets(client: Client): () => Promise<void> {
  const { options, controlConnection } = client as unknown as DriverClient;
  const owner = { sockets: new Set<Socket>(), isClosed: false };
  owners.set(options, owner);
  if (!hooked) hookOpen();
  hooked = true;
  refreshOneAtATime(controlConnection);
  // With every node down, the driver replaces a host by a new object, and the old one would reconnect for ever.
  client.hosts.on('remove', (host: Host & { shutdown(): Promise<void> }) => void host.shutdown().catch(() => {}));

  return async () => {
    owner.isClosed = true;
    controlConnection.shutdown();
    const closing = client.shutdown();
    for (const socket of owner.sockets) socket.destroy();
    await closing;
  };
}

function hookOpen(): void {
  const { prototype } = Connection as { prototype: DriverConnection };
  const { open } = prototype;
  prototype.open = function (done) {
    const owner = owners.get(this.options);
    // A failure would only be answered with another attempt.
    if (owner?.isClosed) return;
    open.call(this, done);
    if (!owner) return;
    const socket = this.netClient;
    owner.sockets.add(socket);
    socket.once('close', () => {
      owner.sockets.delete(socket);
      // The driver misses a close during its handshake, and would wait out the read timeout.
      if (!this.connected) this.clearAndInvokePending();
    });
  };
}

/** Each time that it starts over, the driver listens twice for the next loss, so its attempts would keep doubling. */
function refreshOneAtATime(control: ControlConnection): void {
  const refresh = control._refresh.bind(control);
  let running: Promise<void> | undefined;
  control._refresh = (hostsLeft) => {
    // That is the running attempt, going on to its next host.
    if (hostsLeft) return refresh(hostsLeft);
    return (running ??= refresh()
      .catch(() => {})
      .finally(() => (running = undefined)));
  };
}
