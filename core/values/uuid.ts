export function formatUuid(bits: bigint): string {
  const hex = bits.toString(16).padStart(32, '0');
  return hex.replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

export function parseUuid(text: string): bigint | undefined {
  return /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text) ? BigInt(`0x${text.replaceAll('-', '')}`) : undefined;
}

export function isTimeBased(bits: bigint): boolean {
  return ((bits >> 76n) & 0xfn) === 1n;
}

/** A number that orders timeuuids as Cassandra does: by time, then by the last eight bytes, each signed. */
export function timeuuidRank(bits: bigint): bigint {
  const ticks = (((bits >> 64n) & 0xfffn) << 48n) | (((bits >> 80n) & 0xffffn) << 32n) | (bits >> 96n);
  return (ticks << 64n) | (BigInt.asUintN(64, bits) ^ 0x8080808080808080n);
}
