// A join to a table's whole partition key can look up the other side's keys, in place of scanning the ring.
import type { Column, Estimate } from '../../../cql/table.ts';
import type { Term } from '../../../engine/term.ts';
import { hasRawCql } from '../../need.ts';
import { beneathHarmlessCast } from '../../predicates/condition.ts';
import { isInteger } from '../../predicates/domain.ts';
import { isNumberText } from '../../selectable.ts';
import { MOST_KEYS } from './rules.ts';
import type { ScanDraft } from './scan-draft.ts';

export interface KeySource {
  /** The other side's place among the scans. */
  readonly from: number;
  /** For each key column that the join gives, the other side's column. */
  readonly columns: ReadonlyMap<Column, string>;
}

const KEY_KINDS = ['text', 'ascii', 'uuid', 'timeuuid', 'blob', 'boolean', 'date', 'timestamp', 'time'];
const MOST_KEYS_UNSEEN = 1000;
/** A lookup costs the server about as much as scanning this much. */
const BYTES_PER_LOOKUP = 10_000;

/** For each scan, the scan to take its keys from, if that promises to read less. No scan both gives and takes. */
export function findKeySources(drafts: readonly ScanDraft[]): (KeySource | undefined)[] {
  const sources: (KeySource | undefined)[] = drafts.map(() => undefined);
  for (const [index, draft] of drafts.entries()) {
    const source = keySourceOf(draft, drafts);
    if (source && !sources[source.from] && !sources.some((other) => other?.from === index)) sources[index] = source;
  }
  return sources;
}

function keySourceOf(draft: ScanDraft, drafts: readonly ScanDraft[]): KeySource | undefined {
  const match = draft.access?.match;
  const from = drafts.findIndex(({ standIn }) => standIn.name === match?.table);
  const other = drafts[from];
  if (!match || !other || !draft.pushes || draft.pushdown.lookup || draft.reduction || other.reduction)
    return undefined;
  if (hasRawCql(draft.standIn) || !isSmaller(other, draft)) return undefined;

  const columns = new Map<Column, string>();
  for (const [ownTerm, otherTerm] of match.pairs) {
    const [own, theirs] = [selectableOf(ownTerm, draft), selectableOf(otherTerm, other)];
    if (
      own?.column?.role !== 'partition' ||
      !theirs ||
      isNumberText(theirs) ||
      own.column.isMasked ||
      own.column.isCustom
    )
      continue;
    const isAlike = own.type.kind === theirs.type.kind && KEY_KINDS.includes(own.type.kind);
    if (isAlike || (isInteger(own.type) && isInteger(theirs.type))) columns.set(own.column, theirs.name);
  }
  return columns.size > 0 ? { from, columns } : undefined;
}

function selectableOf(term: Term, { standIn }: ScanDraft): ScanDraft['needed'][number] | undefined {
  const bare = term.kind === 'cast' && term.to === 'DOUBLE' ? term : beneathHarmlessCast(term);
  return standIn.selectables.find(({ name }) => bare.kind === 'column' && bare.name === name);
}

/** A wrong guess costs little: the scan only waits for the other side, and then reads its ranges after all. */
function isSmaller(other: ScanDraft, draft: ScanDraft): boolean {
  const filters = ({ access, raw }: ScanDraft): number => (access?.predicates.length ?? 0) + raw.relations.length;
  const isUnknown = draft.estimate.bytes === 0 && filters(draft) === 0;
  return (
    other.pushdown.lookup !== undefined ||
    filters(other) > filters(draft) ||
    other.estimate.bytes < draft.estimate.bytes / 4 ||
    isUnknown
  );
}

/** Up to this many keys, lookups cost less than the ring. */
export function mostKeysFor({ partitions, bytes }: Estimate): number {
  if (bytes === 0) return MOST_KEYS_UNSEEN;
  return Math.min(MOST_KEYS, Math.ceil(Math.max(partitions / 10, bytes / (BYTES_PER_LOOKUP + bytes / partitions))));
}
