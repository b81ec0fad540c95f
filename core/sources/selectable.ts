import type { CqlType } from '../cql/cql-type.ts';
import type { Column } from '../cql/table.ts';
import { RingscanError } from '../errors.ts';
import { quoteName } from '../names.ts';

/** `expiry` is the second at which a cell expires. Unlike a TTL, it stays true however long ago it was read. */
export const CELL_FACTS = ['writetime', 'maxwritetime', 'ttl', 'expiry'] as const;

/** What INSERT gave the row itself, which is null where only UPDATE wrote it. Only SSTables tell these. */
export const ROW_FACTS = ['rowWritetime', 'rowExpiry'] as const;

export type CellFact = (typeof CELL_FACTS)[number];
export type RowFact = (typeof ROW_FACTS)[number];

/** A column as SQL sees it: one of the table's, or something that only the source can derive. */
export interface Selectable {
  readonly name: string;
  readonly type: CqlType;
  /** Set if this is a column of the table as it stands. */
  readonly column?: Column;
  /** Set if it is a fact about a column's cells or its row, a number with all its digits, or a value undecoded. */
  readonly derived?: { readonly kind: CellFact | RowFact | 'text' | 'bytes'; readonly of: Column };
  readonly isToken?: boolean;
}

export function isNumberText({ derived }: Selectable): boolean {
  return derived?.kind === 'text';
}

/** `writetime(column)` and its kin. Each element of a collection that is not frozen has its own, so those give lists. */
export function cellFact(fact: CellFact, { name, column }: Selectable, timesElements: boolean): Selectable {
  const refuse = (reason: string): never => {
    throw new RingscanError('INVALID_QUERY', `${quoteName(name)} has no ${fact} to read: ${reason}.`);
  };
  if (!column || column.role === 'partition' || column.role === 'clustering' || column.type.kind === 'counter')
    return refuse('it is a key column or a counter');
  if (column.multiCell && !timesElements)
    return refuse('it is a collection or user type that is not frozen, and that needs Cassandra 5.0');
  const element: CqlType = { kind: fact.endsWith('writetime') ? 'bigint' : 'int' };
  return {
    name: `${fact}(${name})`,
    derived: { kind: fact === 'maxwritetime' && !column.multiCell ? 'writetime' : fact, of: column },
    type: column.multiCell && fact !== 'maxwritetime' ? { kind: 'list', element } : element,
  };
}

export function isRowFact(kind: string): kind is RowFact {
  return (ROW_FACTS as readonly string[]).includes(kind);
}

/** Any column of the row names it. */
export function rowFact(fact: RowFact, { column }: Selectable): Selectable {
  const type: CqlType = { kind: fact === 'rowWritetime' ? 'bigint' : 'int' };
  return { name: `${fact}()`, type, derived: { kind: fact, of: column! } };
}

/** A value as Cassandra encodes it, or a number with all its digits. */
export function undecoded(kind: 'bytes' | 'text', { name, type, column }: Selectable): Selectable {
  return { name: `${kind}(${name})`, type: kind === 'text' ? type : { kind: 'blob' }, derived: { kind, of: column! } };
}

/** What a plan keeps of it. */
export function pageColumnOf(selectable: Selectable): {
  name: string;
  type: CqlType;
  asText?: boolean;
  isExpiry?: boolean;
} {
  const { name, type, derived } = selectable;
  return {
    name,
    type,
    asText: isNumberText(selectable) || undefined,
    isExpiry: derived?.kind === 'expiry' || undefined,
  };
}
