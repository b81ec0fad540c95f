import { quoteName } from '../names.ts';
import type { Session } from '../sql/session.ts';
import type { SqlColumn, WrittenPart } from '../values/part.ts';
import { mapDecimals } from '../values/precision.ts';
import { withExactDecimals } from './decimals.ts';
import { type PartTarget, writePart } from './parts.ts';

/** A relation that a query reads, and where its rows come from. */
export interface Input {
  readonly name: string;
  /** All its columns, as the planner saw them. Those not among the `present` are not needed, and read as null. */
  readonly columns: readonly SqlColumn[];
  readonly present: readonly (string | null)[];
  /** Gives the present columns as `c0`, `c1` and so on, of these `types`. One that is null there is passed over. */
  readonly from: string;
  readonly types: readonly string[];
}

/** Runs a planned query over its inputs, into a part. */
export function evaluate(
  session: Session,
  sql: string,
  inputs: readonly Input[],
  target: PartTarget,
): Promise<WrittenPart> {
  return withExactDecimals(
    session,
    { sql, inputTypes: inputs.flatMap(({ types, present }) => types.filter((_, at) => present[at])) },
    async (widen) => {
      for (const { name, columns, present, from, types } of inputs) {
        const list = columns.map((column) => {
          const index = present.indexOf(column.name);
          const [value, type] = index < 0 ? ['NULL', narrowest(column.type)] : [`c${index}`, types[index]!];
          return `CAST(${value} AS ${widen(type)}) AS ${quoteName(column.name)}`;
        });
        await session.run(`CREATE OR REPLACE TEMP VIEW ${quoteName(name)} AS SELECT ${list.join(', ')} FROM ${from}`);
      }
    },
    () => writePart(session, sql, target),
  );
}

/** A null needs no digits, and a wide one would leave too few to the decimals that it meets. */
function narrowest(type: string): string {
  return mapDecimals(type, ({ scale }) => ({ whole: 1, scale }));
}
