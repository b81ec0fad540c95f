// This and driver-sockets.ts reach into cassandra-driver's internals, which is why its version is pinned.
import type { Client, QueryOptions, types } from 'cassandra-driver';
// @ts-expect-error The driver ships no types for its internal modules.
import Connection from 'cassandra-driver/lib/connection.js';
// @ts-expect-error This module is internal too.
import PrepareHandler from 'cassandra-driver/lib/prepare-handler.js';
import { Arena } from '../../../cql/decode/arena.ts';
import type { RawPage } from '../../../cql/decode/cells.ts';
import type { DriverType } from './driver-types.ts';

interface FrameInfo {
  readonly header: { readonly streamId: number; readonly bodyLength: number };
  readonly meta: unknown;
  readonly flagsInfo: unknown;
  /** What has arrived of a frame that spans several chunks. */
  buffers: Buffer[] | null;
}

interface FrameReader {
  readonly buf: Buffer;
  readonly offset: number;
}

interface DriverConnection {
  readonly options: object;
  readonly _operations: Map<number, { request: { options?: { getRawQueryOptions(): object | undefined } } }>;
  readonly parser: {
    parseBody(frame: FrameInfo, item: { chunk: Buffer; offset: number }): void;
    getFrameBuffer(frame: FrameInfo, item: { chunk: Buffer }): Buffer;
    parseRows(frame: FrameInfo, reader: FrameReader): void;
    push(item: object): void;
  };
}

const rawClients = new WeakSet<object>();
const rawRequests = new WeakSet<object>();
let hooked = false;

/** Lets `client` serve `executeRaw`. Other clients in the process keep the stock parser. */
export function enableRawPages(client: Client): void {
  rawClients.add((client as unknown as { options: object }).options);
  if (hooked) return;
  hooked = true;
  const { prototype } = Connection as { prototype: { bindSocketListeners(this: DriverConnection): void } };
  const bindSocketListeners = prototype.bindSocketListeners;
  prototype.bindSocketListeners = function () {
    bindSocketListeners.call(this);
    if (rawClients.has(this.options)) divertRows(this);
  };
}

export async function executeRaw(
  client: Client,
  cql: string,
  values: readonly Buffer[],
  options: QueryOptions,
): Promise<{ page: RawPage; result: types.ResultSet }> {
  rawRequests.add(options);
  const result = await client.execute(cql, [...values], options);
  return { page: result.rows[0] as unknown as RawPage, result };
}

/** Has the server check a statement without running it, and gives the types of its markers. */
export async function prepare(client: Client, cql: string): Promise<DriverType[]> {
  const { policies } = (client as unknown as { options: { policies: { loadBalancing: unknown } } }).options;
  const handler = PrepareHandler as {
    getPrepared(...args: unknown[]): Promise<{ meta: { columns: { type: DriverType }[] } }>;
  };
  const { meta } = await handler.getPrepared(client, policies.loadBalancing, cql, undefined);
  return meta.columns.map(({ type }) => type);
}

function divertRows(connection: DriverConnection): void {
  const { parser } = connection;
  const parseBody = parser.parseBody.bind(parser);
  const getFrameBuffer = parser.getFrameBuffer.bind(parser);
  const parseRows = parser.parseRows.bind(parser);
  let body: { item: { offset: number }; arena?: Arena };

  const isRaw = ({ header }: FrameInfo): boolean => {
    const options = connection._operations.get(header.streamId)?.request.options?.getRawQueryOptions();
    return options !== undefined && rawRequests.has(options);
  };

  // The reader's buffer can run on into the next frame; only the item, once assembled, says where this one starts.
  parser.parseBody = (frame, item) => {
    body = { item };
    parseBody(frame, item);
  };

  parser.getFrameBuffer = (frame, item) => {
    if (!isRaw(frame)) return getFrameBuffer(frame, item);
    body.arena = new Arena();
    const whole = body.arena.bytes(frame.header.bodyLength);
    [...frame.buffers!, item.chunk].reduce((at, chunk) => at + chunk.copy(whole, at), 0);
    frame.buffers = null;
    return whole;
  };

  parser.parseRows = (frame, reader) => {
    if (!isRaw(frame)) return parseRows(frame, reader);
    const { item, arena } = body;
    const rows = reader.buf.subarray(reader.offset, item.offset + frame.header.bodyLength);
    const page: RawPage = {
      rowCount: rows.length < 4 ? -1 : rows.readInt32BE(0),
      bytes: rows.subarray(4),
      release: () => arena?.release(),
    };
    parser.push({ header: frame.header, result: { rows: [page], meta: frame.meta, flags: frame.flagsInfo } });
  };
}
