// Judges ringscan's reply to a query by PostgreSQL's. A reply is `{ fields, rows }` with values as text, or `{ error }`.
import pg from 'pg';

const { FLOAT4, FLOAT8, JSONB, NUMERIC, TEXT, VARCHAR } = pg.types.builtins;
const [TEXT_ARRAY, VARCHAR_ARRAY] = [1009, 1015];
const ELEMENTS = { 1021: FLOAT4, 1022: FLOAT8, 1231: NUMERIC, 3807: JSONB };
const OTHER_ARRAYS = [1000, 1001, 1005, 1007, TEXT_ARRAY, VARCHAR_ARRAY, 1016, 1115, 1182, 1183, 1185, 1187, 2951];
const STAND_INS = { [VARCHAR]: TEXT, [VARCHAR_ARRAY]: TEXT_ARRAY };

function exactNumber(text) {
  const [, sign, whole, fraction = '', exponent = 0] = /^(-?)(\d+)(?:\.(\d+))?(?:e([-+]?\d+))?$/i.exec(text) ?? [];
  if (whole === undefined) return text;
  const digits = (whole + fraction).replace(/^0+/, '');
  const kept = digits.replace(/0+$/, '');
  return kept ? `${sign}${kept}e${Number(exponent) - fraction.length + digits.length - kept.length}` : '0';
}

/** Numbers are read from their source, since a double would hide their last digits. */
function exactJson(text) {
  const revive = (_, value, { source }) => {
    if (typeof value === 'number') return `number ${exactNumber(source)}`;
    if (typeof value === 'string') return `string ${value}`;
    if (value === null || typeof value !== 'object' || Array.isArray(value)) return value;
    return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
  };
  try {
    return JSON.stringify(JSON.parse(text, revive));
  } catch {
    return `invalid ${text}`;
  }
}

/** A cell as a flat list, in which equal values are spelled alike and only floats are numbers. */
function partsOf(text, type) {
  if (text === null) return [null];
  if (type === NUMERIC) return [exactNumber(text)];
  if (type === JSONB) return [exactJson(text)];
  if (type === FLOAT4 || type === FLOAT8) {
    const value = type === FLOAT4 ? Math.fround(Number(text)) : Number(text);
    return [Number.isFinite(value) && text !== '' ? value : text];
  }
  if (!ELEMENTS[type] && !OTHER_ARRAYS.includes(type)) return [text];
  return (text.match(/"(?:[^"\\]|\\.)*"|[{}]|[^{},"]+/gs) ?? []).flatMap((token) => {
    if (token === '{' || token === '}') return [{ brace: token }];
    if (token === 'NULL') return [null];
    return partsOf(token.startsWith('"') ? token.slice(1, -1).replace(/\\(.)/gs, '$1') : token, ELEMENTS[type] ?? TEXT);
  });
}

function isSame(expected, got, tolerance) {
  const isNear = (a, b) =>
    typeof a === 'number' && typeof b === 'number'
      ? Math.abs(a - b) <= tolerance * Math.max(Math.abs(a), Math.abs(b))
      : JSON.stringify(a) === JSON.stringify(b);
  return expected.length === got.length && expected.every((part, at) => isNear(part, got[at]));
}

/** Inexact cells stay out of the sort key. Every query that has one also has exact cells that tell its rows apart. */
function arrange(rows, fields, { tolerances, isOrdered }) {
  const parsed = rows.map((texts) => {
    const cells = texts.map((text, at) => partsOf(text, fields[at].dataTypeID));
    return { texts, cells, key: JSON.stringify(cells.filter((_, at) => !tolerances[at])) };
  });
  return isOrdered ? parsed : parsed.sort((a, b) => (a.key < b.key ? -1 : Number(a.key > b.key)));
}

const typeName = (oid) => Object.keys(pg.types.builtins).find((name) => pg.types.builtins[name] === oid) ?? oid;
const show = (value) => JSON.stringify(value)?.slice(0, 200) ?? 'nothing';

function differenceOfColumns(expected, got) {
  if (expected.length !== got.length) return `${got.length} columns, not ${expected.length}`;
  for (const [at, { name, dataTypeID: type }] of expected.entries()) {
    if (![type, STAND_INS[type]].includes(got[at].dataTypeID))
      return `column ${at + 1} has type ${typeName(got[at].dataTypeID)}, not ${typeName(type)}`;
    if (got[at].name !== name) return `column ${at + 1} is named ${show(got[at].name)}, not ${show(name)}`;
  }
}

function differenceOfRows(query, expected, got) {
  const [right, given] = [expected, got].map(({ rows }) => arrange(rows, expected.fields, query));
  if (right.length !== given.length) {
    const at = right.findIndex(({ key }, index) => key !== given[index]?.key);
    const [ours, theirs] = [given, right].map((rows) => show(rows[at < 0 ? right.length : at]?.texts));
    return `${given.length} rows, not ${right.length}; first ${ours}, not ${theirs}`;
  }
  for (const [index, { cells, texts }] of right.entries()) {
    const row = given[index];
    const at = cells.findIndex((cell, column) => !isSame(cell, row.cells[column], query.tolerances[column] ?? 0));
    if (at >= 0)
      return `column ${at + 1} is ${show(row.texts[at])}, not ${show(texts[at])}, in the row that starts ${show(texts[0])}`;
  }
}

/** No SQL is to blame for an internal error, a timeout or a lost connection. */
export const isBreakdown = (error) =>
  !(error instanceof pg.DatabaseError) || error.severity === 'FATAL' || ['XX000', '57014'].includes(error.code);

export function judge(query, expected, got) {
  if (got.error && isBreakdown(got.error))
    return { outcome: 'wrong', reason: `broke down: ${got.error.code ?? ''} ${got.error.message}` };
  if (expected.error) {
    const { code, message } = expected.error;
    if (!/^2[12]/.test(code)) return { outcome: 'invalid', reason: message };
    if (got.error) return { outcome: 'both fail' };
    if (!query.isEvaluated || !code.startsWith('22')) return { outcome: 'unjudged' };
    return { outcome: 'wrong', reason: `answered ${show(got.rows[0])}, where PostgreSQL fails: ${message}` };
  }
  if (got.error) return { outcome: 'refused', reason: got.error.message };
  const reason = differenceOfColumns(expected.fields, got.fields) ?? differenceOfRows(query, expected, got);
  return reason ? { outcome: 'wrong', reason } : { outcome: 'same' };
}
