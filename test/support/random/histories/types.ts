// Random CQL types. Each has its `cql`, frozen where that matters, and gives literals through `value`.
import { SCALARS } from './scalars.ts';

const FIELD_NAMES = ['plain', '"Two Words"', '"select"', 'a', 'z', '"é"', 'y', 'b'];

export function scalarType(name) {
  const { edges, any, canBeEmpty } = SCALARS[name];
  return {
    kind: 'scalar',
    cql: name,
    value: (roll, edgeShare = 0.7) => (roll.chance(edgeShare) ? roll.pick(edges) : String(any(roll))),
    empty: canBeEmpty ? `blobAs${name}(0x)` : undefined,
  };
}

/** Now and then null, or a value of no bytes, as a cell or a field can be. */
export function anyValue(type, roll) {
  if (roll.chance(0.1)) return 'null';
  return type.empty && roll.chance(0.08) ? type.empty : type.value(roll);
}

const multiCell = (kind, unfrozen, rest) => ({ kind, unfrozen, cql: `frozen<${unfrozen}>`, ...rest });

/** A set or map holds no two keys that SQL finds equal, as 0.0 and -0.0 are. */
const asKey = (type) => ({ ...type, value: (...args) => type.value(...args).replaceAll(/-0\.0\b/g, '-0.25') });

function userType(roll, inner, { prefix, userTypes }, use) {
  const fields = roll.times(1, 3, (at) => ({ name: FIELD_NAMES[at], type: inner() }));
  const name = roll.chance(0.2) ? `"${prefix} Type ${userTypes.length}"` : `${prefix}_type${userTypes.length}`;
  const creation = `CREATE TYPE ${name} (${fields.map((field) => `${field.name} ${field.type.cql}`).join(', ')})`;
  const addField = (type) => {
    fields.push({ name: FIELD_NAMES[fields.length], type });
    return `ALTER TYPE ${name} ADD ${fields.at(-1).name} ${type.cql}`;
  };
  userTypes.push({ creation, addField, canGrow: !use.isInPartitionKey });
  const given = (roll) => roll.some(1, fields.length, fields);
  const value = (roll) => `{${given(roll).map((field) => `${field.name}: ${anyValue(field.type, roll)}`)}}`;
  return multiCell('udt', name, { fields, value });
}

/** `context` collects the user types, and tells what the server has. `use` says where the type will stand. */
export function randomType(roll, depth, context, use = {}) {
  const inner = (more) => randomType(roll, depth - 1, context, { ...use, ...more });
  const several = (roll, make) => roll.times(0, 3, make).join(', ');
  const kinds = ['list', 'set', 'map', 'tuple', 'udt', ...(context.isVersion5 ? ['vector'] : [])];
  switch (depth === 0 || roll.chance(0.3) ? 'scalar' : roll.pick(kinds)) {
    case 'list': {
      const item = inner();
      return multiCell('list', `list<${item.cql}>`, { value: (roll) => `[${several(roll, () => item.value(roll))}]` });
    }
    case 'set': {
      const key = asKey(inner({ isOrdered: true }));
      const value = (roll) => `{${several(roll, () => key.value(roll))}}`;
      return multiCell('set', `set<${key.cql}>`, { key, value });
    }
    case 'map': {
      const [key, item] = [asKey(inner({ isOrdered: true })), inner()];
      const value = (roll) => `{${several(roll, () => `${key.value(roll)}: ${item.value(roll)}`)}}`;
      return multiCell('map', `map<${key.cql}, ${item.cql}>`, { key, item, value });
    }
    case 'tuple': {
      const items = roll.times(1, 3, () => inner());
      const given = (roll) => items.slice(0, roll.chance(0.8) ? items.length : roll.between(1, items.length));
      return {
        kind: 'tuple',
        cql: `frozen<tuple<${items.map(({ cql }) => cql).join(', ')}>>`,
        value: (roll) => `(${given(roll).map((item) => anyValue(item, roll))})`,
      };
    }
    case 'udt':
      return userType(roll, inner, context, use);
    case 'vector': {
      const item = scalarType(roll.pick(['float', 'float', 'bigint', 'smallint', 'timeuuid', 'decimal', 'date']));
      const length = roll.between(1, 4);
      const value = (roll) => `[${roll.times(length, length, () => item.value(roll))}]`;
      return { kind: 'vector', cql: `vector<${item.cql}, ${length}>`, value };
    }
    default:
      return scalarType(roll.pick(Object.keys(SCALARS).filter((name) => name !== 'duration' || !use.isOrdered)));
  }
}
