import { forPlainDuckDb } from '../sql/terms.ts';

const decimalIn = (type) =>
  type?.id === 'DECIMAL' ? type.type_info : type?.id === 'LIST' ? decimalIn(type.type_info.child_type) : undefined;

function dropsDigits({ expression_class, return_type, child }) {
  if (expression_class !== 'BOUND_CAST') return false;
  const [from, to] = [decimalIn(child.return_type ?? child.value?.type), decimalIn(return_type)];
  return to?.width === 38 && from?.scale > to.scale;
}

/**
 * Where two decimals together need over 38 digits, as a sum and a finer number do, DuckDB rounds in silence. ringscan
 * keeps the digits or refuses. The generator writes no cast to 38 digits, so any that loses scale is such a place.
 */
export async function roundsDecimals(connection, sql) {
  const result = await connection.runAndReadAll('SELECT json_serialize_plan(?::VARCHAR)', [forPlainDuckDb(sql)]);
  let isFound = false;
  JSON.parse(result.getRows()[0][0], (_, value) => {
    isFound ||= value !== null && dropsDigits(value);
    return value;
  });
  return isFound;
}
