// Between the engine's types, as SQL spells them, and PostgreSQL's.
import { unquote } from '../../../core/names.ts';
import { ADDRESS, INSTANT } from '../../../core/plan/meanings.ts';
import type { MeaningfulColumn } from '../../../core/values/part.ts';
import { oidOf, oidOfColumn, type Scalar, typeOf } from '../../types/postgres-types.ts';
import { OPAQUE, type Type } from './value.ts';

/** Stands for CQL's inet, which the engine holds as text. */
const INET = 'INET';
const LIST = /\[\d*\]$/;
const NAME_OR = (pattern: string): RegExp => new RegExp(`"(?:[^"]|"")*"|\\b(${pattern})\\b`, 'g');

/** An instant is a TIMESTAMP in UTC. */
const ENGINE_TYPES: Partial<Record<Type['name'], string>> = {
  bool: 'BOOLEAN',
  int2: 'SMALLINT',
  int4: 'INTEGER',
  int8: 'BIGINT',
  float4: 'FLOAT',
  float8: 'DOUBLE',
  bytea: 'BLOB',
  date: 'DATE',
  time: 'TIME',
  timestamp: 'TIMESTAMP',
  timestamptz: 'TIMESTAMP',
  interval: 'INTERVAL',
  uuid: 'UUID',
  json: 'JSON',
  jsonb: 'JSON',
};

export function typeOfColumn({ type, meaning = type }: Omit<MeaningfulColumn, 'name'>): Type {
  return typeOfEngine(type.includes(ADDRESS) ? meaning : renamed(meaning, ADDRESS, INET));
}

/** Here TIMESTAMP WITH TIME ZONE stands for an instant. */
export function typeOfEngine(spelling: string): Type {
  if (/^"?NULL"?$/.test(spelling)) return OPAQUE;
  const { scalar: name, isArray } = typeOf(oidOfColumn({ type: spelling }))!;
  const element = isArray ? spelling.replace(LIST, '') : spelling;
  const type = { name, isArray: isArray || undefined };
  if (name === 'numeric') return { ...type, digits: element.startsWith('DECIMAL') ? 'stored' : 0 };
  const isOwn = /^(text|uuid|jsonb)$/.test(name) && !/^(VARCHAR|UUID|JSON)$/.test(element);
  return isOwn ? { ...type, own: element } : type;
}

/** `marksInstants` tells them from local times, for a function to pass that on. */
export function engineTypeOf({ name, isArray, digits, own }: Type, marksInstants = false): string {
  const numeric =
    digits === 'text'
      ? 'VARCHAR'
      : digits === 0
        ? 'HUGEINT'
        : `DECIMAL(18, ${typeof digits === 'number' ? Math.min(digits, 18) : 2})`;
  const plain = name === 'timestamptz' ? INSTANT : name === 'numeric' ? numeric : (ENGINE_TYPES[name] ?? 'VARCHAR');
  const element = renamed(own ?? plain, INET, 'VARCHAR');
  return (marksInstants ? element : renamed(element, INSTANT, 'TIMESTAMP')) + (isArray ? '[]' : '');
}

/** Undefined if only the planner can tell. */
export function oidOfType({ name, isArray }: Type): number | undefined {
  return name === 'opaque' || name === 'record' ? undefined : oidOf(name === 'unknown' ? 'text' : name, isArray);
}

export function typeOfOid(oid: number): Type | undefined {
  const { scalar, isArray } = typeOf(oid) ?? {};
  const name: Scalar | undefined = scalar === 'oid' ? 'int8' : /^(varchar|name)$/.test(scalar ?? '') ? 'text' : scalar;
  return name && !/^(bpchar|char|inet)$/.test(name) ? { name, isArray: isArray || undefined } : undefined;
}

export type Nested =
  | { readonly kind: 'list'; readonly element: string }
  | { readonly kind: 'map'; readonly key: string; readonly value: string }
  | { readonly kind: 'struct'; readonly fields: ReadonlyMap<string, string> };

/** Undefined if the type holds no others. */
export function partsOf(spelling: string): Nested | undefined {
  if (LIST.test(spelling)) return { kind: 'list', element: spelling.replace(LIST, '') };
  const [, kind, inner = ''] = /^(MAP|STRUCT)\((.*)\)$/s.exec(spelling) ?? [];
  if (!kind) return undefined;
  const parts = [''];
  let depth = 0;
  for (const [token] of inner.matchAll(/"(?:[^"]|"")*"|, |[^]/g)) {
    depth += Number(token === '(') - Number(token === ')');
    if (token === ', ' && depth === 0) parts.push('');
    else parts[parts.length - 1] += token;
  }
  if (kind === 'MAP') return { kind: 'map', key: parts[0]!, value: parts[1]! };
  const fields = parts.map((part) => /^("(?:[^"]|"")*") (.*)$/s.exec(part)!);
  return { kind: 'struct', fields: new Map(fields.map(([, name, type]) => [unquote(name!, '"'), type!])) };
}

function renamed(spelling: string, from: string, to: string): string {
  return spelling.replace(NAME_OR(from), (match, found?: string) => (found ? to : match));
}
