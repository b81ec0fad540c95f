import type { Zone } from '../../zone.ts';
import type { Type, Value } from './value.ts';

/** What the translation of an expression needs of its statement. */
export interface Context {
  readonly zone: Zone;
  /** Has PostgreSQL itself evaluate an expression of constants, in which `$1` is the first of `texts`. */
  evaluate(sql: string, texts: readonly (string | null)[]): { readonly oid: number; readonly text: string | null };
  /** Told of the type that a parameter is taken for, which may be several times. */
  onTyped(parameter: Value, type: Type): void;
}
