// Answers queries of the catalog. PGlite blocks while it runs one and cannot be interrupted, so it has its own thread.
import { parentPort } from 'node:worker_threads';
import { protocol } from '@electric-sql/pglite';
import { messageOf } from '../../core/errors.ts';
import { quoteName } from '../../core/names.ts';
import { quoteText } from '../../core/sql/literals.ts';
import { STATES } from '../sql-error.ts';
import { CALLER, EFFECT } from './connection-functions.ts';
import { openDatabase } from './database.ts';
import { READER } from './definitions.ts';
import type { CatalogQuery, Effect, Reply, Request } from './messages.ts';

const { serialize, messages: kinds } = protocol;
const FIRST_USER_OID = 16_384;

const database = await openDatabase();

parentPort!.on('message', (request: Request) => {
  void ('query' in request ? answer(request.query, request.mostRows) : change(request.changes))
    .catch((error: unknown): Reply => {
      if (!(error instanceof kinds.DatabaseError)) throw error;
      return { error: { state: error.code ?? STATES.internal, message: error.message } };
    })
    .then((reply) => parentPort!.postMessage(reply));
});

async function change(statements: readonly string[]): Promise<Reply> {
  const skipped: string[] = [];
  // In PGlite, a rollback does not bring the first user back.
  await database.exec('SET SESSION AUTHORIZATION postgres');
  for (const sql of statements) await database.exec(sql).catch((error: unknown) => skipped.push(messageOf(error)));
  return { skipped };
}

/** Parse takes one statement, and nothing that it does outlasts the transaction. */
async function answer(
  { sql, types, searchPath, zone = 'UTC', caller, values }: CatalogQuery,
  mostRows: number,
): Promise<Reply> {
  try {
    await database.exec(`
      BEGIN READ ONLY;
      SET LOCAL search_path = ${searchPath.filter(Boolean).map(quoteName).join(', ') || "''"};
      SET LOCAL TimeZone = ${quoteText(zone)};
      SET LOCAL ${CALLER} = ${quoteText(JSON.stringify(caller ?? { settings: {} }))};
      SET LOCAL SESSION AUTHORIZATION ${READER}`);
    const { messages } = await database.execProtocol(
      Buffer.concat([
        serialize.parse({ text: sql, types: [...types] }),
        serialize.describe({ type: 'S' }),
        ...(values ? [serialize.bind({ values: [...values] }), serialize.execute({ rows: mostRows + 1 })] : []),
        serialize.sync(),
      ]),
    );
    const rows = messages.filter((each) => each instanceof kinds.DataRowMessage).map(({ fields }) => fields);
    if (rows.length > mostRows) {
      const message = `A query that reads no keyspace's table can give at most ${mostRows} rows.`;
      return { error: { state: STATES.limitExceeded, message } };
    }
    const [locks] = await database.exec(`SELECT 1 FROM pg_catalog.pg_locks WHERE relation >= ${FIRST_USER_OID}`);
    const { fields = [] } = messages.find((each) => each instanceof kinds.RowDescriptionMessage) ?? {};
    const notices = messages.filter((each) => each instanceof kinds.NoticeMessage);
    const result = {
      parameters: messages.find((each) => each instanceof kinds.ParameterDescriptionMessage)!.dataTypeIDs,
      fields: fields.map(({ name, dataTypeID }) => ({ name, type: dataTypeID })),
      rows,
      effects: notices.flatMap(({ code, message }) => (code === EFFECT ? (JSON.parse(message!) as Effect) : [])),
      readsServedTable: locks!.rows.length > 0,
    };
    return { result };
  } finally {
    await database.exec('ROLLBACK');
  }
}
