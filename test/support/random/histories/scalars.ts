// CQL literals of each scalar type: edges, where encodings and comparators go wrong, and any other value.
const quoted = (...texts) => texts.map((text) => `'${text}'`);
const words = (text) => text.split(' ');

export const hex = ({ between }, bytes) =>
  Buffer.from(Array.from({ length: bytes }, () => between(0, 255))).toString('hex');

const signed = (roll, bytes) => BigInt.asIntN(8 * bytes, BigInt(`0x${hex(roll, bytes)}`));
const letters = (roll, alphabet) => `'${roll.times(1, 20, () => roll.pick(alphabet)).join('')}'`;
const instant = (roll) => new Date(roll.between(-4e12, 4e12)).toISOString();
const uuid = (roll, version) => hex(roll, 16).replace(/(.{8})(.{4}).(.{3})(.{4})/, `$1-$2-${version}$3-$4-`);

// Their order by time is not that of their bytes, and the last eight bytes are signed in a timeuuid but not in a uuid.
const BY_TIME = [
  'ffffffff-0000-1000-8000-000000000000',
  '00000000-0001-1000-8000-000000000000',
  '00000000-0000-1001-8000-000000000000',
  '00000000-0000-1001-8000-000000000080',
  '00000000-0000-1001-8000-00000000007f',
  '00000000-0000-1001-7f00-000000000000',
];
const FLOATS = words('-Infinity -1.5 -0.0 0.0 0.1 2.5 Infinity NaN');

/** A type that `canBeEmpty` takes a value of no bytes, which is not null. */
export const SCALARS = {
  tinyint: { edges: words('-128 -1 0 1 127'), any: (roll) => signed(roll, 1) },
  smallint: { edges: words('-32768 -1 0 255 256 32767'), any: (roll) => signed(roll, 2) },
  int: { edges: words('-2147483648 -1 0 5 256 2147483647'), any: (roll) => signed(roll, 4), canBeEmpty: true },
  bigint: {
    edges: words('-9223372036854775808 -1 0 4294967296 9007199254740992 9007199254740993 9223372036854775807'),
    any: (roll) => signed(roll, 8),
    canBeEmpty: true,
  },
  varint: {
    edges: words('-129 -128 -1 0 127 128 255 256 123456789012345678901234567890'),
    any: (roll) => signed(roll, roll.between(1, 15)),
    canBeEmpty: true,
  },
  decimal: {
    edges: words('-1.5 -1.50 0 0.00 0.005 1 1.0 1.00 9.99 10 1E+2 100 12345678901234567.5'),
    any: (roll) => `${signed(roll, roll.between(1, 7))}E${roll.between(-9, 3)}`,
    canBeEmpty: true,
  },
  float: { edges: FLOATS, any: (roll) => `${signed(roll, 2)}E${roll.between(-30, 30)}`, canBeEmpty: true },
  double: { edges: FLOATS, any: (roll) => `${signed(roll, 6)}E${roll.between(-200, 200)}`, canBeEmpty: true },
  boolean: { edges: words('false true'), any: (roll) => roll.chance(0.5), canBeEmpty: true },
  ascii: { edges: quoted('', 'a', 'A', 'ab', 'b', "it''s"), any: (roll) => letters(roll, [...'abc ~0']) },
  text: {
    edges: quoted('', 'a', 'ab', 'z', 'é', 'ｚ', '😀', 'long '.repeat(30)),
    any: (roll) => letters(roll, [...'abé😀ｚ ']),
  },
  blob: {
    edges: words('0x 0x00 0x0000 0x0001 0x00ff 0x7f 0x80 0xff 0xff00'),
    any: (roll) => `0x${hex(roll, roll.between(1, 40))}`,
  },
  uuid: {
    edges: [...BY_TIME, '00000000-0000-4000-8000-000000000000', 'ffffffff-0000-3000-0000-000000000000'],
    any: (roll) => uuid(roll, roll.pick([1, 4])),
    canBeEmpty: true,
  },
  timeuuid: { edges: BY_TIME, any: (roll) => uuid(roll, 1), canBeEmpty: true },
  inet: {
    edges: quoted('0.0.0.0', '9.0.0.1', '10.0.0.1', '200.0.0.1', '::1', 'a00:1::', '2001:db8::1'),
    any: (roll) => `'${roll.times(4, 4, () => roll.between(0, 255)).join('.')}'`,
    canBeEmpty: true,
  },
  timestamp: { edges: words('-1 0 1 1710055800250'), any: (roll) => `'${instant(roll)}'`, canBeEmpty: true },
  date: {
    edges: quoted('0001-01-01', '1969-12-31', '1970-01-01', '2024-02-29'),
    any: (roll) => `'${instant(roll).slice(0, 10)}'`,
  },
  time: {
    edges: quoted('00:00:00', '12:00:00.000000001', '23:59:59.999999999'),
    any: (roll) => `'${instant(roll).slice(11, 23)}'`,
  },
  duration: { edges: words('0s 1ns -1ns 1mo2d3h -14mo1d'), any: (roll) => `${roll.between(1, 1e6)}ms` },
};
