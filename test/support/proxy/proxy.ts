// A CQL proxy in front of a real node. A behaviour is `(request, next) => response`: it may answer by itself, or pass
// the request on and change what comes back. A response that is undefined is never sent, and one marked `isCut` ends
// the connection halfway through its frame.
import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import { decodeRequest, encodeRequest } from './requests.ts';
import { decodePage, preparedId } from './responses.ts';
import { encodeFrame, onFrames, OPCODE, REQUEST, RESPONSE } from './wire.ts';

export class CqlProxy {
  /** The first sees a request first. */
  behaviours = [];
  /** Every request for a page of a table, with its time `at`, and its `rowCount` if it got rows. */
  pages = [];
  /** The connections that are open. */
  sockets = new Set();
  /** How many were ever opened, whether or not they got through TLS. */
  connections = 0;
  /** While this is set, every new connection is dropped. */
  isAway = false;
  port;
  #node;
  #server;
  #statements = new Map();
  #stale = new WeakSet();

  static async start(node, tlsOptions) {
    const proxy = new CqlProxy();
    const serve = (socket) => proxy.#serve(socket);
    proxy.#node = node;
    proxy.#server = tlsOptions ? tls.createServer(tlsOptions, serve) : net.createServer(serve);
    proxy.#server.on('connection', () => proxy.connections++);
    await once(proxy.#server.listen(0, '127.0.0.1'), 'listening');
    proxy.port = proxy.#server.address().port;
    return proxy;
  }

  /** The open connections stay open and carry nothing more, as after a NAT gateway has forgotten them. */
  goStale() {
    for (const socket of this.sockets) this.#stale.add(socket);
  }

  /** As when the node dies. */
  goAway() {
    this.isAway = true;
    for (const socket of this.sockets) socket.destroy();
  }

  stop() {
    this.goAway();
    this.#server.close();
  }

  #serve(client) {
    if (this.isAway) return client.destroy();
    const upstream = net.connect(this.#node.port, this.#node.host);
    this.sockets.add(client);
    for (const socket of [client, upstream]) {
      socket.setNoDelay().on('error', () => {});
      socket.on('close', () => {
        this.sockets.delete(client);
        client.destroy();
        upstream.destroy();
      });
    }

    const reply = (stream, response) => {
      if (!response || !client.writable || this.#stale.has(client)) return;
      const frame = encodeFrame(RESPONSE, stream, response);
      if (response.isCut) client.end(frame.subarray(0, frame.length >> 1));
      else client.write(frame);
    };
    const waiting = new Map();
    const forward = (request) =>
      new Promise((resolve) => {
        waiting.set(request.stream, resolve);
        upstream.write(encodeFrame(REQUEST, request.stream, encodeRequest(request)));
      });
    onFrames(upstream, (frame) =>
      frame.opcode === OPCODE.event ? reply(frame.stream, frame) : waiting.get(frame.stream)(frame),
    );
    onFrames(client, async (frame) => {
      if (this.#stale.has(client)) return;
      const request = { ...decodeRequest(frame, this.#statements), socket: client, at: performance.now() };
      reply(frame.stream, await this.#answer(request, forward));
    });
  }

  async #answer(request, forward) {
    if (request.isPage) this.pages.push(request);
    const chain = this.behaviours.reduceRight((next, behave) => (passed) => behave(passed, next), forward);
    const response = await chain(request);
    const id = response && preparedId(response);
    if (id) this.#statements.set(id, request.cql);
    if (response && request.isPage) request.rowCount = decodePage(response)?.rowCount;
    return response;
  }
}
