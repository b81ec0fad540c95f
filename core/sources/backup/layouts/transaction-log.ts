// Cassandra logs each flush, compaction and stream in the table's folder, from before its first file until after its
// last deletion, as in nb_txn_compaction_ID.log:
//
//   ADD:[/data/shop/orders-ID/nb-9-big-,0,8][CHECKSUM]
//   REMOVE:[/data/shop/orders-ID/nb-7-big-,1700000000000,8][CHECKSUM]
//   COMMIT:[,0,0][CHECKSUM]
import { checksumOf, damaged } from '../files.ts';

export const TRANSACTION_LOG = /^[a-z]{2}_txn_.+\.log$/;

const RECORD = /^(add|remove|commit|abort):\[(.*),(\d{1,19}),(\d{1,9})\]\[(\d*)\]$/i;

export interface Transaction {
  /** SSTables, as the start that their components' names share. */
  readonly added: readonly string[];
  readonly removed: readonly string[];
  readonly outcome?: 'commit' | 'abort';
}

export function parseTransaction(text: string, path: string): Transaction {
  const files = { add: [] as string[], remove: [] as string[] };
  const checks: { offset: number; isRight: boolean }[] = [];
  let outcome: Transaction['outcome'];
  for (const { 0: line, index: offset } of text.matchAll(/[^\r\n]+/g)) {
    const [, type, file = '', time = '', count = '', checksum] = RECORD.exec(line) ?? [];
    // A last line without its end is still being written, and nothing is done on it before it is whole.
    if (type === undefined && offset + line.length === text.length) break;
    if (type === undefined || outcome) throw damaged(path, offset, 'a line is no record of a transaction');
    const kind = type.toLowerCase() as keyof typeof files | 'commit' | 'abort';
    if (kind === 'commit' || kind === 'abort') {
      outcome = kind;
    } else {
      files[kind].push(file.replace(/^.*[/\\]|-$/g, ''));
      checks.push({ offset, isRight: checksumOfRecord(file + type, BigInt(time), Number(count)) === Number(checksum) });
    }
  }
  // If none matches, the server works its checksums out in another way.
  const wrong = checks.some(({ isRight }) => isRight) && checks.find(({ isRight }) => !isRight);
  if (wrong) throw damaged(path, wrong.offset, 'a checksum does not match');
  return { added: files.add, removed: files.remove, outcome };
}

function checksumOfRecord(text: string, time: bigint, count: number): number {
  const numbers = Buffer.alloc(12);
  [Number(time & 0xffffffffn), Number(time >> 32n), count].forEach((each, at) => numbers.writeUInt32BE(each, 4 * at));
  return checksumOf(numbers, checksumOf(Buffer.from(text)));
}
