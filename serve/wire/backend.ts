// The messages that the server sends.
import { FatalError, type SqlError } from '../sql-error.ts';
import type { BackendKey, Format } from './frontend.ts';

export interface Field {
  readonly name: string;
  /** The OID of its type. */
  readonly type: number;
}

/** Idle, in a transaction, or in one that has failed. */
export type TransactionStatus = 'I' | 'T' | 'E';

const AUTHENTICATION = { ok: 0, offer: 10, challenge: 11, verdict: 12 };

export function int16(value: number): Buffer {
  return Buffer.from([value >> 8, value]);
}

export function int32(value: number): Buffer {
  return Buffer.from([value >> 24, value >> 16, value >> 8, value]);
}

function text(value: string): Buffer {
  return Buffer.from(`${value.replaceAll('\0', '\\0')}\0`);
}

function message(tag: string, ...fields: Buffer[]): Buffer {
  const body = Buffer.concat(fields);
  return Buffer.concat([Buffer.from(tag), int32(body.length + 4), body]);
}

export const PARSE_COMPLETE = message('1');
export const BIND_COMPLETE = message('2');
export const CLOSE_COMPLETE = message('3');
export const EMPTY_QUERY = message('I');
export const PORTAL_SUSPENDED = message('s');
export const COPY_DONE = message('c');

export function authentication(step: keyof typeof AUTHENTICATION, data = ''): Buffer {
  return message('R', int32(AUTHENTICATION[step]), Buffer.from(data));
}

/** Tells a newer client to speak 3.0, and which of its options go unheeded. */
export function negotiateVersion(options: readonly string[]): Buffer {
  return message('v', int32(3 << 16), int32(options.length), ...options.map(text));
}

export function backendKey({ id, secret }: BackendKey): Buffer {
  return message('K', int32(id), secret);
}

export function parameterStatus(name: string, value: string): Buffer {
  return message('S', text(name), text(value));
}

export function readyForQuery(status: TransactionStatus): Buffer {
  return message('Z', Buffer.from(status));
}

export function commandComplete(tag: string): Buffer {
  return message('C', text(tag));
}

export function copyOutResponse(columns: number, isBinary: boolean): Buffer {
  return message('H', Buffer.of(+isBinary), int16(columns), ...Array<Buffer>(columns).fill(int16(+isBinary)));
}

export function copyData(...pieces: Buffer[]): Buffer {
  return message('d', ...pieces);
}

export function errorResponse(error: SqlError): Buffer {
  const severity = error instanceof FatalError ? 'FATAL' : 'ERROR';
  return message('E', ...[`S${severity}`, `V${severity}`, `C${error.state}`, `M${error.message}`, ''].map(text));
}

export function parameterDescription(types: readonly number[]): Buffer {
  return message('t', int16(types.length), Buffer.concat(types.map(int32)));
}

/** No field comes from a table that a client could update, and none has a modifier such as a scale. */
export function rowDescription(fields: readonly Field[] | undefined, formats: readonly Format[] = []): Buffer {
  if (!fields) return message('n');
  const described = fields.map(({ name, type }, at) =>
    Buffer.concat([
      text(name),
      int32(0),
      int16(0),
      int32(type),
      int16(-1),
      int32(-1),
      int16(+(formats[at] === 'binary')),
    ]),
  );
  return message('T', int16(fields.length), Buffer.concat(described));
}
