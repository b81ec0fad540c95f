// What picks one of its operands.
import { convert, unified } from '../values/casts.ts';
import { compared, operandType, sortKeyOf } from '../values/comparisons.ts';
import { plain } from '../values/numerics.ts';
import { is, isInteger, refuse, shared, type Value } from '../values/value.ts';
import type { OpenRules } from './signatures.ts';

function extreme(name: string): OpenRules[string] {
  return (operands, context) => {
    const values = unified(unified(operands, name, context).map(plain), name, context);
    if (values.some((each) => sortKeyOf(each) !== each.sql)) refuse(`${name} of intervals`);
    return { sql: `${name}(${values.map(({ sql }) => sql).join(', ')})`, type: values[0]!.type };
  };
}

export const OPEN_CHOICE_RULES: OpenRules = {
  greatest: extreme('greatest'),
  least: extreme('least'),
  nullif: ([first, second], context) => {
    if (!first || !second) return undefined;
    // It gives its first operand as the equality takes it, and there are equalities across integers, floats and times.
    const isConverted = is(first, 'unknown') || (isInteger(first) && !isInteger(second)) || is(first, 'numeric');
    const value = isConverted ? convert(first, operandType(first, second, '='), context) : first;
    const other = is(second, 'unknown') ? convert(second, value.type, context) : second;
    const sql = shared([value.sql, other.sql], (a, b) => {
      const sides = [value, other].map((each, at): Value => ({ sql: at ? b : a, type: each.type }));
      return `CASE WHEN ${compared('=', sides[0]!, sides[1]!, context).join(' = ')} THEN NULL ELSE ${a} END`;
    });
    return { sql, type: value.type };
  },
};
