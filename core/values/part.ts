// A part is a Parquet file of rows. Partials and results are lists of parts.

/** A column of a relation in the engine, with its type as SQL spells it. */
export interface SqlColumn {
  readonly name: string;
  readonly type: string;
}

export interface PartFile {
  readonly path: string;
  /** The SQL type of each column, which Parquet alone does not always keep. */
  readonly types: readonly string[];
}

export interface WrittenPart extends PartFile {
  readonly rows: number;
  readonly bytes: number;
}

/** A finished result, on local disk. */
export interface Result {
  readonly columns: readonly SqlColumn[];
  readonly parts: readonly WrittenPart[];
  /** The types to write Parquet in, if not the narrowest that hold all the parts. */
  readonly types?: readonly string[];
}

/** An array of fixed size is written as a list, since DuckDB writes a null one in a way that only it can read. */
export const NEEDS_PRESENTING = /\b(UUID|TIME|TIME_NS|TIMESTAMP_NS|UHUGEINT|BIGNUM|BIT|INTERVAL|span)\b|\[\d+\]/;

/** Whether parts can be handed out as they are: they share one schema, and no type needs another form outside. */
export function areFitToHandOut(
  parts: readonly { readonly types: readonly string[] }[],
  wanted = parts[0]?.types,
): boolean {
  const types = String(wanted);
  return parts.length > 0 && !NEEDS_PRESENTING.test(types) && parts.every((part) => String(part.types) === types);
}

export interface MeaningfulColumn extends SqlColumn {
  readonly meaning?: string;
}
