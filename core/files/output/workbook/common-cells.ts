// The common values go from DuckDB's memory straight to bytes, as `cells.ts` would write them. Making a string for each
// takes twice as long, and lets the heap grow far larger.
import { Id } from '../../../engine/vectors/type-ids.ts';
import type { RawVector } from '../../../engine/vectors/unload-vector.ts';
import { MILLIS_PER_DAY, MOST_CHARACTERS, MOST_SHEET_DIGITS, SERIALS } from '../../sheet-limits.ts';
import { ByteWriter } from '../byte-writer.ts';
import { writeScalar } from '../fields.ts';
import { floatingNumber } from './cells.ts';
import { MOST_PLACES, STYLES } from './package.ts';

/** No cell but a text is longer. The caller reserves this much for each. */
export const MOST_CELL_BYTES = 128;

const { wordsOf } = ByteWriter;
const NUMBER_STARTS = Array.from({ length: STYLES.places + MOST_PLACES + 1 }, (_, style) =>
  wordsOf(` s="${style}"><v>`),
);
const NUMBER_END = wordsOf('</v></c>');
const [TEXT_START, AS_TEXT_START] = [STYLES.text, STYLES.asText].map((style) =>
  wordsOf(` s="${style}" t="inlineStr"><is><t>`),
);
const TEXT_END = wordsOf('</t></is></c>');
const BOOLEANS = [0, 1].map((value) => wordsOf(` t="b"><v>${value}</v></c>`));
const [SPACE, UNDERSCORE, LOWER_X] = [32, 95, 120];
/** U+FFFE and U+FFFF start with 0xef. */
const MAY_NEED_ESCAPE = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(byte < SPACE || '&<>\xef'.includes(String.fromCharCode(byte))),
);
const FRACTION_DIGITS = 15;

/** Writes the XML after the address of a cell that is not null. If it has no fast way, writes nothing and gives false. */
export function writeCommonCell(vector: RawVector, row: number, out: ByteWriter): boolean {
  switch (vector.typeId) {
    case Id.VARCHAR:
      return writePlainText(vector, row, out);
    case Id.TINYINT:
    case Id.SMALLINT:
    case Id.INTEGER:
    case Id.BIGINT:
    case Id.HUGEINT:
    case Id.DECIMAL:
      if (!(Math.abs(vector.integer(row)) < 10 ** MOST_SHEET_DIGITS)) return false;
      out.words(NUMBER_STARTS[vector.scale > MOST_PLACES ? STYLES.general : STYLES.places + vector.scale]!);
      writeScalar(vector, row, out);
      out.words(NUMBER_END);
      return true;
    case Id.DOUBLE: {
      const value = vector.values.getFloat64(row * 8, true);
      // Unlike `String`, this keeps its result in no cache.
      const cell = Object.is(value, -0) ? undefined : floatingNumber(JSON.stringify(value));
      if (cell !== undefined) out.ascii(cell);
      return cell !== undefined;
    }
    case Id.DATE:
      return writeSerial(vector.integer(row), 0, STYLES.date, out);
    case Id.TIMESTAMP:
    case Id.TIMESTAMP_TZ: {
      const micros = vector.integer(row);
      if (micros % 1000 !== 0) return false;
      const days = Math.floor(micros / 1000 / MILLIS_PER_DAY);
      const millis = micros / 1000 - days * MILLIS_PER_DAY;
      return writeSerial(days, millis, millis % 1000 === 0 ? STYLES.instant : STYLES.fineInstant, out);
    }
    case Id.UUID:
      out.words(AS_TEXT_START!);
      writeScalar(vector, row, out);
      out.words(TEXT_END);
      return true;
    case Id.BOOLEAN:
      out.words(BOOLEANS[Number(vector.integer(row) !== 0)]!);
      return true;
    default:
      return false;
  }
}

function writeSerial(days: number, millis: number, style: number, out: ByteWriter): boolean {
  const serial = days + SERIALS.of1970;
  if (serial < SERIALS.first || serial > SERIALS.last) return false;
  out.words(NUMBER_STARTS[style]!);
  out.digits(serial, 1);
  if (millis > 0) {
    out.ascii('.');
    out.digits(Math.round((millis / MILLIS_PER_DAY) * 10 ** FRACTION_DIGITS), FRACTION_DIGITS);
  }
  out.words(NUMBER_END);
  return true;
}

function writePlainText(vector: RawVector, row: number, out: ByteWriter): boolean {
  const { sources, starts, lengths } = vector.texts();
  const source = sources[row]!;
  const start = starts[row]!;
  const end = start + lengths[row]!;
  if (end - start > MOST_CHARACTERS) return false;
  let before = 0;
  for (let at = start; at < end; at++) {
    const byte = source.getUint8(at);
    if (MAY_NEED_ESCAPE[byte] || (before === UNDERSCORE && (byte | 0x20) === LOWER_X)) return false;
    if (byte === SPACE && (at === start || at === end - 1)) return false;
    before = byte;
  }
  out.reserve(end - start + MOST_CELL_BYTES);
  out.words(TEXT_START!);
  out.copy(source, start, end - start);
  out.words(TEXT_END);
  return true;
}
