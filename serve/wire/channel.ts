import type { Socket } from 'node:net';
import { type SecureContext, TLSSocket } from 'node:tls';
import { FatalError, STATES, violation } from '../sql-error.ts';
import { errorResponse } from './backend.ts';
import { type Frame, Frames } from './frames.ts';

const SEND_AT_BYTES = 64 * 1024;
/** Input is read ahead of its use, so that a client's leaving is seen while its query runs. */
const READ_AHEAD_BYTES = 1024 * 1024;
const KEEP_ALIVE_MS = 30_000;
const FAREWELL_MS = 1000;

/** A client's socket, as messages in and out. Each wait on the client ends with an error once it is closed. */
export class Channel {
  /** How long the client may keep the server waiting, for a message or to take rows. */
  idleSeconds: number | undefined;
  readonly peer: { readonly address: string | undefined; readonly port: number | undefined };
  readonly #closing = new AbortController();
  readonly #frames = new Frames();
  #socket: Socket;
  #outgoing: Buffer[] = [];
  #outgoingBytes = 0;
  #wake = (): void => {};

  constructor(socket: Socket) {
    this.peer = { address: socket.remoteAddress, port: socket.remotePort };
    this.#socket = socket.setNoDelay().setKeepAlive(true, KEEP_ALIVE_MS);
    this.#listen();
  }

  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  get isSecure(): boolean {
    return this.#socket instanceof TLSSocket;
  }

  /** Sends what is pending before it waits. */
  async read(isTagged: boolean, mostBytes: number): Promise<Frame> {
    this.closed.throwIfAborted();
    let frame = this.#frames.take(isTagged, mostBytes);
    if (frame) return frame;
    await this.flush();
    await this.#waitUntil(() => {
      this.#socket.resume();
      return (frame = this.#frames.take(isTagged, mostBytes)) !== undefined;
    });
    return frame!;
  }

  async send(...messages: Buffer[]): Promise<void> {
    this.#outgoing.push(...messages);
    for (const { length } of messages) this.#outgoingBytes += length;
    if (this.#outgoingBytes >= SEND_AT_BYTES) await this.flush();
  }

  /** Waits while the client is behind. */
  async flush(): Promise<void> {
    this.closed.throwIfAborted();
    if (this.#outgoingBytes > 0) this.#socket.write(this.#takeOutgoing());
    await this.#waitUntil(() => !this.#socket.writableNeedDrain);
  }

  secure(secureContext: SecureContext): void {
    // Anyone on the way could have put such bytes there.
    if (this.#frames.size > 0) throw violation('The client sent more before TLS began.');
    this.#socket.removeAllListeners('data').write('S');
    this.#socket = new TLSSocket(this.#socket, { isServer: true, secureContext });
    this.#listen();
  }

  close(reason?: FatalError): void {
    if (this.closed.aborted) return;
    if (reason) this.#outgoing.push(errorResponse(reason));
    const socket = this.#socket;
    this.#closing.abort(reason ?? new FatalError(STATES.connectionFailure, 'The client has left.'));
    this.#wake();
    if (socket.writable) socket.end(this.#takeOutgoing());
    // Unread input would make the system reset the connection, and the client miss the error.
    socket.removeAllListeners('data').resume();
    setTimeout(() => socket.destroy(), FAREWELL_MS).unref();
  }

  #takeOutgoing(): Buffer {
    const bytes = this.#outgoing.length === 1 ? this.#outgoing[0]! : Buffer.concat(this.#outgoing);
    [this.#outgoing, this.#outgoingBytes] = [[], 0];
    return bytes;
  }

  #listen(): void {
    this.#socket.on('data', (chunk: Buffer) => {
      this.#frames.push(chunk);
      if (this.#frames.size > READ_AHEAD_BYTES) this.#socket.pause();
      this.#wake();
    });
    this.#socket.on('drain', () => this.#wake());
    for (const event of ['end', 'error', 'close']) this.#socket.on(event, () => this.close());
  }

  async #waitUntil(isDone: () => boolean): Promise<void> {
    if (isDone()) return;
    const { idleSeconds } = this;
    const expire = (): void =>
      this.close(
        new FatalError(STATES.idle, `The connection was idle for ${idleSeconds} seconds, which is the limit.`),
      );
    const timer = idleSeconds === undefined ? undefined : setTimeout(expire, idleSeconds * 1000);
    try {
      do {
        this.closed.throwIfAborted();
        await new Promise<void>((resolve) => (this.#wake = resolve));
      } while (!isDone());
    } finally {
      clearTimeout(timer);
    }
  }
}
