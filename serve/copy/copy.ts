import { onlyCode } from '../../core/sql/sql-text.ts';
import { Portal } from '../portal.ts';
import { SqlError, STATES } from '../sql-error.ts';
import type { Output, PreparedStatement, Rows } from '../statement.ts';
import { COPY_DONE, copyOutResponse } from '../wire/backend.ts';
import { copyWriter } from './copy-rows.ts';
import { type CopyOptions, copyOptionsIn } from './options.ts';

const NAME = String.raw`(?:#+|[^\s#(),.]+)`;
const TABLE = new RegExp(
  String.raw`^(?:(binary) )?(${NAME}(?: ?\. ?${NAME}){0,2}) ?(?:\(( ?${NAME}(?: ?, ?${NAME})* ?)\))? ?(?=(?<![\w$])(?:to|from)\b)`,
  'd',
);

/** `sql` is what follows the word COPY, normalized. */
export async function copyStatement(
  sql: string,
  prepare: (sql: string) => Promise<PreparedStatement>,
): Promise<PreparedStatement> {
  const { query, rest, isBinary } = partsOf(sql);
  if (/^from\b/.test(rest)) throw new SqlError(STATES.readOnly, 'cannot execute COPY FROM: this server only reads');
  const [target] = /^to stdout\b/.exec(rest) ?? [];
  if (target === undefined)
    throw new SqlError(STATES.unsupported, "COPY can only be TO STDOUT. For a file, use psql's \\copy.");
  const options = copyOptionsIn(
    (isBinary ? 'binary ' : '') + rest.slice(target.length).replace(isBinary ? /^ with\b/ : /^/, ''),
  );
  const inner = await prepare(query);
  return {
    parameters: inner.parameters,
    describe: async () => undefined,
    async bind(values, signal) {
      const bound = await inner.bind(values, signal);
      if (bound.fields && bound.verb === 'SELECT') return { act: (own, output) => send(bound, options, own, output) };
      throw new SqlError(STATES.unsupported, 'COPY takes a table or a query.');
    },
  };
}

function partsOf(sql: string): { query: string; rest: string; isBinary?: boolean } {
  const code = onlyCode(sql);
  if (code.startsWith('(')) {
    let depth = 0;
    for (const { 0: bracket, index } of code.matchAll(/[()]/g))
      if ((depth += bracket === '(' ? 1 : -1) === 0)
        return { query: sql.slice(1, index), rest: sql.slice(index + 1).trimStart() };
  }
  const match = TABLE.exec(code);
  if (!match) throw new SqlError(STATES.syntax, 'Write COPY table [(columns)] TO STDOUT, or COPY (query) TO STDOUT.');
  const [, binary, table, columns = '*'] = match.indices!.map((span) => span && sql.slice(...span));
  return { query: `select ${columns} from ${table}`, rest: sql.slice(match[0].length), isBinary: binary !== undefined };
}

async function send(rows: Rows, options: CopyOptions, signal: AbortSignal, output: Output): Promise<string> {
  const writer = copyWriter(rows.fields, options);
  const portal = new Portal(rows);
  let count = 0;
  try {
    await output([copyOutResponse(rows.fields.length, options.format === 'binary'), ...writer.start()]);
    for await (const batch of portal.take(Infinity, signal)) {
      count += batch.length;
      await output(writer.rows(batch), batch.length);
    }
    await output([...writer.end(), COPY_DONE]);
    return `COPY ${count}`;
  } finally {
    portal.close();
  }
}
