// References to one table share a scan. It reads the columns that any of them needs, under the predicates that all of
// them have, and each computes its own partial from the same batch:
//
//   SELECT (SELECT sum(v) FROM t WHERE d = 1 AND g = 'a'), (SELECT max(w) FROM t WHERE d = 1)
//   one scan of g, v and w, where d = 1
//
// A reference keeps a scan of its own where that reads clearly less.
import { cqlName } from '../../cql/table.ts';
import { grouped } from '../../grouped.ts';
import { distinctNames } from '../../names.ts';
import { type Need, neededInPages } from '../../sources/need.ts';
import type { Selectable } from '../../sources/selectable.ts';
import type { Reach } from '../../sources/source.ts';
import { printTerm, type Term, termsIn } from '../../sql/bound/term.ts';
import type { Reference } from '../draft.ts';

/** The references that one scan serves, and what it must read for them. */
export interface Group {
  readonly references: readonly Reference[];
  readonly need: Need;
}

export async function groupReferences(
  references: readonly Reference[],
  reachOf: (need: Need) => Promise<Reach>,
): Promise<Group[]> {
  const groups: Group[] = [];
  for (const alike of grouped(references, ({ standIn }) =>
    JSON.stringify([cqlName(standIn.table), standIn.table.id, standIn.where]),
  )) {
    const sharing = alike.length > 1 ? await worthSharing(alike, reachOf) : [];
    if (sharing.length > 1) groups.push({ references: sharing, need: sharedNeed(sharing) });
    for (const alone of alike.filter((each) => sharing.length < 2 || !sharing.includes(each)))
      groups.push({ references: [alone], need: alone });
  }
  const placeOf = (group: Group): number => references.indexOf(group.references[0]!);
  return groups.sort((a, b) => placeOf(a) - placeOf(b));
}

async function worthSharing(
  alike: readonly Reference[],
  reachOf: (need: Need) => Promise<Reach>,
): Promise<Reference[]> {
  const reaches = new Map<Reference, Reach>();
  // A bare LIMIT stops after a page or two.
  for (const each of alike)
    if (each.access && each.reduction?.computes !== 'limit') reaches.set(each, await reachOf(each));
  const scanning = [...reaches.keys()].filter((each) => reaches.get(each) !== 'keys');
  if (scanning.length === 0) return [];
  const together = scanning.length > 1 ? sharedNeed(scanning) : scanning[0]!;
  if (scanning.every((each) => reaches.get(each) === 'part'))
    return (await reachOf(together)) === 'all' ? [] : scanning;
  // A lookup would only read again what an unfiltered scan gives.
  return together.access!.predicates.length === 0 ? [...reaches.keys()] : scanning;
}

/** Equal for what two references select alike, under whatever names. */
export function identityOf({ column, derived, isToken }: Selectable): string {
  return JSON.stringify([column?.name, derived?.kind, derived?.of.name, isToken]);
}

function sharedNeed(references: readonly Reference[]): Need {
  const [first] = references as [Reference];
  const all = grouped(
    references.flatMap(({ standIn }) => standIn.selectables),
    identityOf,
  ).map(([selectable]) => selectable!);
  const names = distinctNames(all.map(({ name }) => name));
  const selectables = all.map((selectable, at) => ({ ...selectable, name: names[at]! }));
  const wanted = new Set(references.flatMap(neededInPages).map(identityOf));
  const needed = selectables.filter((selectable) => wanted.has(identityOf(selectable)));

  const spelled = references.map((each) => new Set(each.access!.predicates.map((term) => spell(term, each))));
  const predicates = first.access!.predicates.filter((term) => {
    const own = spell(term, first);
    return own !== undefined && spelled.every((others) => others.has(own));
  });
  const ignoresRepeats = references.every(({ reduction }) => reduction?.ignoresRepeats);
  return {
    standIn: { ...first.standIn, selectables },
    access: { columns: new Set(needed.map(({ name }) => name)), predicates },
    needed,
    reduction: { computes: 'rows', ignoresRepeats },
    longestList: Math.max(...references.map(({ longestList }) => longestList)),
  };
}

/** A text that is equal only for predicates that are, if there is one. */
function spell(predicate: Term, { standIn }: Reference): string | undefined {
  const terms = termsIn(predicate);
  if (terms.some(({ kind }) => kind === 'opaque')) return undefined;
  const columns = standIn.selectables.filter(({ name }) =>
    terms.some((term) => term.kind === 'column' && term.name === name),
  );
  return printTerm(predicate) + columns.map(identityOf).join();
}
