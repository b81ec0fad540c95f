/** The engine holds a `timeuuid` and a `duration` as structs, which a user knows by their names in CQL. */
export function withCqlTypeNames(text: string): string {
  const spelled = (...fields: string[]): RegExp =>
    new RegExp(`STRUCT\\(${fields.map((field) => `"?${field}"? \\w+`).join(', ')}\\)`, 'g');
  return text
    .replace(spelled('ticks', 'tiebreak', 'timeuuid'), 'timeuuid')
    .replace(spelled('span', 'months', 'days', 'nanoseconds'), 'duration');
}
