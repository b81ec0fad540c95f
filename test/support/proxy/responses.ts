import { bytes, int, OPCODE, readerOf, short, shortBytes } from './wire.ts';

const KIND = { rows: 2, prepared: 4 };
const HAS = { oneTable: 0x01, morePages: 0x02 };
const HAS_WARNINGS = 0x08;
const TYPE = { custom: 0x00, list: 0x20, map: 0x21, set: 0x22, udt: 0x30, tuple: 0x31 };

function error(code, message, ...details) {
  return { opcode: OPCODE.error, body: Buffer.concat([int(code), shortBytes(message), ...details]) };
}

const NONE_OF_ONE_REPLICA = Buffer.concat([short(1), int(0), int(1)]);

export const badCredentials = (message) => error(0x0100, message);
export const overloaded = (message = 'Too many requests') => error(0x1001, message);
export const readTimeout = () => error(0x1200, 'Operation timed out', NONE_OF_ONE_REPLICA, Buffer.of(0));
export const readFailure = () => error(0x1300, 'Operation failed', NONE_OF_ONE_REPLICA, int(1), Buffer.of(0));
export const unauthorized = (message) => error(0x2100, message);
export const invalid = (message) => error(0x2200, message);
export const rateLimited = () => error(0x2300, 'Per-partition rate limit reached for read op in table ks.t');
export const unprepared = ({ id }) => error(0x2500, 'Prepared query not found', shortBytes(id));

/** A reader just past the kind of a result, if the response is a result of that kind. */
function openResult({ opcode, flags, body }, kind) {
  if (opcode !== OPCODE.result) return undefined;
  const reader = readerOf(body);
  if (flags & HAS_WARNINGS) reader.repeat(reader.short(), reader.shortBytes);
  return reader.int() === kind ? reader : undefined;
}

export function preparedId(response) {
  return openResult(response, KIND.prepared)?.shortBytes().toString('hex');
}

/** Undefined if the response holds no rows, as an error does not. */
export function decodePage(response) {
  const reader = openResult(response, KIND.rows);
  if (!reader) return undefined;
  const [has, columnCount] = [reader.int(), reader.int()];
  const pagingState = has & HAS.morePages ? reader.bytes() : undefined;
  const start = reader.at;
  if (has & HAS.oneTable) reader.repeat(2, reader.shortBytes);
  reader.repeat(columnCount, () => {
    reader.repeat(has & HAS.oneTable ? 1 : 3, reader.shortBytes);
    skipType(reader);
  });
  const columns = response.body.subarray(start, reader.at);
  return { has, columnCount, pagingState, columns, rowCount: reader.int(), rows: reader.rest() };
}

export function encodePage({ has, columnCount, pagingState, columns, rowCount, rows }) {
  const head = [KIND.rows, pagingState ? has | HAS.morePages : has & ~HAS.morePages, columnCount].map(int);
  const body = Buffer.concat([...head, ...(pagingState ? [bytes(pagingState)] : []), columns, int(rowCount), rows]);
  return { opcode: OPCODE.result, body };
}

/** The same response with no rows, leading to `pagingState`. */
export function emptied(response, pagingState) {
  const page = decodePage(response);
  return page ? encodePage({ ...page, pagingState, rowCount: 0, rows: Buffer.alloc(0) }) : response;
}

function skipType(reader) {
  const type = reader.short();
  const skipInner = () => skipType(reader);
  if (type === TYPE.custom) reader.shortBytes();
  else if (type === TYPE.list || type === TYPE.set) skipInner();
  else if (type === TYPE.map) reader.repeat(2, skipInner);
  else if (type === TYPE.tuple) reader.repeat(reader.short(), skipInner);
  else if (type === TYPE.udt) {
    reader.repeat(2, reader.shortBytes);
    reader.repeat(reader.short(), () => [reader.shortBytes(), skipInner()]);
  }
}
