// Names that the planner uses, or might, for columns and relations of its own.

// prettier-ignore
export const INTERNAL_COLUMNS = [
  'carried_1', 'carried_1', 'carried_2', '#state1', '#state2', '#out1', '#out2', '#open', '#edge', '#hash', '#bucket',
  '#row', '#rows', '#item1', 'c0', 'c1', 'finished', 'groups',
];

// prettier-ignore
export const INTERNAL_TABLES = [
  'groups', 'finished', 'joined', 'merged', 'scan_1', 'scan_2', 'partial_1', 'partial_2', 'partial_1_whole',
  'snapshot_1', 'unnamed_subquery',
];

export const quoted = (name) => (/^[a-z]\w*$/i.test(name) ? name : `"${name}"`);

export const sameName = (a, b) => a?.toLowerCase() === b?.toLowerCase();
