// The frames and primitive types of CQL's native protocol, version 4.
export const OPCODE = {
  error: 0x00,
  startup: 0x01,
  authenticate: 0x03,
  query: 0x07,
  result: 0x08,
  prepare: 0x09,
  execute: 0x0a,
  event: 0x0c,
  batch: 0x0d,
  authChallenge: 0x0e,
  authResponse: 0x0f,
  authSuccess: 0x10,
};

export const REQUEST = 0x04;
export const RESPONSE = 0x84;
const HEADER_BYTES = 9;

export const short = (value) => Buffer.of(value >> 8, value);
export const int = (value) => Buffer.of(value >> 24, value >> 16, value >> 8, value);
export const shortBytes = (value) => Buffer.concat([short(Buffer.byteLength(value)), Buffer.from(value)]);
export const bytes = (value) => Buffer.concat([int(Buffer.byteLength(value)), Buffer.from(value)]);

export function encodeFrame(direction, stream, { flags = 0, opcode, body }) {
  return Buffer.concat([Buffer.of(direction, flags), short(stream), Buffer.of(opcode), bytes(body)]);
}

export function onFrames(socket, handle) {
  let pending = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    pending = Buffer.concat([pending, chunk]);
    while (pending.length >= HEADER_BYTES && pending.length >= HEADER_BYTES + pending.readUInt32BE(5)) {
      const end = HEADER_BYTES + pending.readUInt32BE(5);
      const body = pending.subarray(HEADER_BYTES, end);
      handle({ flags: pending[1], stream: pending.readInt16BE(2), opcode: pending[4], body });
      pending = pending.subarray(end);
    }
  });
}

export function readerOf(body) {
  const reader = {
    at: 0,
    take: (length) => body.subarray(reader.at, (reader.at += Math.max(length, 0))),
    rest: () => body.subarray(reader.at),
    byte: () => reader.take(1)[0],
    short: () => reader.take(2).readUInt16BE(),
    int: () => reader.take(4).readInt32BE(),
    shortBytes: () => reader.take(reader.short()),
    bytes: () => reader.take(reader.int()),
    repeat: (count, read) => Array.from({ length: count }, () => read()),
  };
  return reader;
}
