import * as z from 'zod';
import { unquote } from '../names.ts';
import { wordsOf } from './lexer.ts';

// prettier-ignore
const SCALAR_KINDS = [
  'ascii', 'bigint', 'blob', 'boolean', 'counter', 'date', 'decimal', 'double', 'duration', 'float',
  'inet', 'int', 'smallint', 'text', 'time', 'timestamp', 'timeuuid', 'tinyint', 'uuid', 'varint',
] as const;

export type ScalarKind = (typeof SCALAR_KINDS)[number];

export interface Field {
  readonly name: string;
  readonly type: CqlType;
}

export type CqlType =
  | { readonly kind: ScalarKind }
  | { readonly kind: 'list' | 'set'; readonly element: CqlType }
  | { readonly kind: 'vector'; readonly element: CqlType; readonly dimensions: number }
  | { readonly kind: 'map'; readonly key: CqlType; readonly value: CqlType }
  | { readonly kind: 'tuple' | 'udt'; readonly fields: readonly Field[] };

export const cqlTypeSchema: z.ZodType<CqlType> = z.lazy(() =>
  z.union([
    z.object({ kind: z.enum(SCALAR_KINDS) }),
    z.object({ kind: z.enum(['list', 'set']), element: cqlTypeSchema }),
    z.object({ kind: z.literal('vector'), element: cqlTypeSchema, dimensions: z.int() }),
    z.object({ kind: z.literal('map'), key: cqlTypeSchema, value: cqlTypeSchema }),
    z.object({ kind: z.enum(['tuple', 'udt']), fields: z.array(z.object({ name: z.string(), type: cqlTypeSchema })) }),
  ]),
);

/** The user types of a keyspace, as `system_schema.types` spells them. */
export type UserTypes = ReadonlyMap<string, readonly { readonly name: string; readonly type: string }[]>;

/** Parses a type as `system_schema` spells it. A custom type is read as its bytes. */
export function parseCqlType(text: string, userTypes: UserTypes = new Map()): CqlType {
  const tokens = wordsOf(text);
  let position = 0;

  function argument(): CqlType {
    position++;
    return type();
  }

  function closed(result: CqlType): CqlType {
    position++;
    return result;
  }

  function type(): CqlType {
    const word = tokens[position++] ?? '';
    if (tokens[position] !== '<') return named(word);
    switch (word) {
      case 'list':
      case 'set':
        return closed({ kind: word, element: argument() });
      case 'map':
        return closed({ kind: 'map', key: argument(), value: argument() });
      case 'vector': {
        const element = argument();
        position += 2;
        return closed({ kind: 'vector', element, dimensions: Number(tokens[position - 1]) });
      }
      case 'tuple': {
        const fields: Field[] = [];
        while (position < tokens.length && tokens[position] !== '>') {
          fields.push({ name: tupleFieldName(fields.length), type: argument() });
        }
        return closed({ kind: 'tuple', fields });
      }
      default:
        // frozen<T> travels exactly as T does.
        return closed(argument());
    }
  }

  function named(word: string): CqlType {
    const scalar = SCALAR_KINDS.find((kind) => kind === (word === 'varchar' ? 'text' : word));
    if (scalar) return { kind: scalar };
    const fields = userTypes.get(unquote(word));
    if (!fields) return { kind: 'blob' };
    return { kind: 'udt', fields: fields.map(({ name, type }) => ({ name, type: parseCqlType(type, userTypes) })) };
  }

  return type();
}

export function tupleFieldName(index: number): string {
  return `_${index + 1}`;
}

export function innerTypes(type: CqlType): CqlType[] {
  if ('element' in type) return [type.element];
  if ('fields' in type) return type.fields.map((field) => field.type);
  return type.kind === 'map' ? [type.key, type.value] : [];
}

/** For people to read: it leaves out `frozen`, and gives a user type by its fields. */
export function spellCqlType(type: CqlType): string {
  if (type.kind === 'udt')
    return `{${type.fields.map((each) => `${each.name} ${spellCqlType(each.type)}`).join(', ')}}`;
  const inner = [...innerTypes(type).map(spellCqlType), ...(type.kind === 'vector' ? [type.dimensions] : [])];
  return inner.length === 0 ? type.kind : `${type.kind}<${inner.join(', ')}>`;
}

/** Whether the bytes of one type are the same value in another. A user type may have gained fields. */
export function fits(from: CqlType, to: CqlType): boolean {
  if (from.kind !== to.kind) return ['ascii text', 'timeuuid uuid'].includes(`${from.kind} ${to.kind}`);
  if (from.kind === 'vector' && to.kind === 'vector' && from.dimensions !== to.dimensions) return false;
  if ('fields' in from && 'fields' in to && from.fields.some(({ name }, at) => name !== to.fields[at]?.name))
    return false;
  const inner = innerTypes(to);
  // The two kinds of UUID sort differently, so as elements they are not alike.
  return innerTypes(from).every((type, at) => type.kind === inner[at]!.kind && fits(type, inner[at]!));
}

export function holdsKind(type: CqlType, kind: ScalarKind): boolean {
  return type.kind === kind || innerTypes(type).some((inner) => holdsKind(inner, kind));
}

const FIXED_SIZES: Partial<Record<CqlType['kind'], number>> = {
  boolean: 1,
  int: 4,
  float: 4,
  bigint: 8,
  double: 8,
  timestamp: 8,
  uuid: 16,
  timeuuid: 16,
};

/**
 * The size of a vector element that is sent with no length before it. Cassandra does not count tinyint, smallint,
 * date or time among these.
 */
export function fixedSize(type: CqlType): number | undefined {
  if (type.kind !== 'vector') return FIXED_SIZES[type.kind];
  const size = fixedSize(type.element);
  return size === undefined ? undefined : size * type.dimensions;
}
