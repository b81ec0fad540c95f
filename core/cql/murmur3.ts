// The first half of MurmurHash3_x64_128, as Cassandra computes it. A backup's scan hashes every partition's key, so
// this works in pairs of 32-bit integers and allocates nothing.

class Word {
  high = 0;
  low = 0;

  set(high: number, low: number): this {
    this.high = high | 0;
    this.low = low | 0;
    return this;
  }

  xor(high: number, low: number): this {
    return this.set(this.high ^ high, this.low ^ low);
  }

  add(high: number, low: number): this {
    const sum = (this.low >>> 0) + (low >>> 0);
    return this.set(this.high + high + (sum > 0xffffffff ? 1 : 0), sum);
  }

  multiply(high: number, low: number): this {
    const product = Math.imul(this.low, low);
    // A double is off by at most 2^11 here, which the rounding undoes.
    const carry = Math.round(((this.low >>> 0) * (low >>> 0) - (product >>> 0)) / 2 ** 32);
    return this.set(Math.imul(this.low, high) + Math.imul(this.high, low) + (carry | 0), product);
  }

  /** By 1 to 31 bits. */
  rotate(bits: number): this {
    return this.set((this.high << bits) | (this.low >>> (32 - bits)), (this.low << bits) | (this.high >>> (32 - bits)));
  }

  /** Up to eight little-endian bytes. In a key's tail, Cassandra extends the sign of each. */
  load(bytes: Uint8Array, start: number, end: number, extendsSign: boolean): this {
    let high = 0;
    let low = 0;
    for (let at = start; at < end; at++) {
      const byte = extendsSign ? (bytes[at]! << 24) >> 24 : bytes[at]!;
      const shift = (at - start) * 8;
      if (shift < 32) low ^= byte << shift;
      high ^= shift < 32 ? byte >> 31 : byte << (shift - 32);
    }
    return this.set(high, low);
  }

  scrambleFirst(): this {
    return this.multiply(0x87c37b91, 0x114253d5).rotate(31).multiply(0x4cf5ad43, 0x2745937f);
  }

  scrambleSecond(): this {
    return this.multiply(0x4cf5ad43, 0x2745937f).set(this.low, this.high).rotate(1).multiply(0x87c37b91, 0x114253d5);
  }

  avalanche(): this {
    this.xor(0, this.high >>> 1).multiply(0xff51afd7, 0xed558ccd);
    this.xor(0, this.high >>> 1).multiply(0xc4ceb9fe, 0x1a85ec53);
    return this.xor(0, this.high >>> 1);
  }
}

const [first, second, block] = [new Word(), new Word(), new Word()];

/** The hash as its signed high and its low half, valid until the next call. */
export function murmur3(bytes: Uint8Array, start: number, end: number): Readonly<Pick<Word, 'high' | 'low'>> {
  first.set(0, 0);
  second.set(0, 0);
  let at = start;
  for (; at + 16 <= end; at += 16) {
    block.load(bytes, at, at + 8, false).scrambleFirst();
    first.xor(block.high, block.low).rotate(27).add(second.high, second.low).multiply(0, 5).add(0, 0x52dce729);
    block.load(bytes, at + 8, at + 16, false).scrambleSecond();
    second.xor(block.high, block.low).rotate(31).add(first.high, first.low).multiply(0, 5).add(0, 0x38495ab5);
  }
  if (end > at + 8) second.xor(block.load(bytes, at + 8, end, true).scrambleSecond().high, block.low);
  first.xor(block.load(bytes, at, Math.min(at + 8, end), true).scrambleFirst().high, block.low);

  first.xor(0, end - start).add(second.xor(0, end - start).high, second.low);
  second.add(first.high, first.low).avalanche();
  return first.avalanche().add(second.high, second.low);
}
