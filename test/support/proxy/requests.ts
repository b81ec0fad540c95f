import { bytes, int, OPCODE, readerOf, short, shortBytes } from './wire.ts';

const HAS = { values: 0x01, pageSize: 0x04, pagingState: 0x08 };
// prettier-ignore
const CONSISTENCIES = [
  'ANY', 'ONE', 'TWO', 'THREE', 'QUORUM', 'ALL', 'LOCAL_QUORUM', 'EACH_QUORUM', 'SERIAL', 'LOCAL_SERIAL', 'LOCAL_ONE',
];

/** Adds to a frame what behaviours go by. `statements` gives the CQL of each prepared id. */
export function decodeRequest(frame, statements) {
  const reader = readerOf(frame.body);
  if ([OPCODE.query, OPCODE.prepare].includes(frame.opcode))
    return { ...frame, cql: String(reader.bytes()), tail: reader.rest() };
  if (frame.opcode !== OPCODE.execute) return { ...frame, cql: '' };

  const id = reader.shortBytes();
  const cql = statements.get(id.toString('hex')) ?? '';
  const consistency = CONSISTENCIES[reader.short()];
  const has = reader.byte();
  const valuesStart = reader.at;
  const values = has & HAS.values ? reader.repeat(reader.short(), reader.bytes) : [];
  const encodedValues = frame.body.subarray(valuesStart, reader.at);
  const pageSize = has & HAS.pageSize ? reader.int() : undefined;
  const pagingState = has & HAS.pagingState ? reader.bytes() : undefined;
  const isPage = cql.startsWith('SELECT');
  const tail = reader.rest();
  return { ...frame, id, cql, isPage, consistency, has, values, encodedValues, pageSize, pagingState, tail };
}

/** A behaviour may have changed the CQL of a query, or the paging state of a page. */
export function encodeRequest(request) {
  const { opcode, id, cql, consistency, has, encodedValues, pageSize, pagingState, tail } = request;
  if ([OPCODE.query, OPCODE.prepare].includes(opcode)) return { ...request, body: Buffer.concat([bytes(cql), tail]) };
  if (!request.isPage) return request;
  const body = Buffer.concat([
    shortBytes(id),
    short(CONSISTENCIES.indexOf(consistency)),
    Buffer.of(pagingState ? has | HAS.pagingState : has & ~HAS.pagingState),
    encodedValues,
    ...(pageSize === undefined ? [] : [int(pageSize)]),
    ...(pagingState ? [bytes(pagingState)] : []),
    tail,
  ]);
  return { ...request, body };
}
