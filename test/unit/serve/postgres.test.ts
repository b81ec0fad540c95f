// What the server does itself, against a real PostgreSQL.
import { PGlite } from '@electric-sql/pglite';
import fc from 'fast-check';
import { serialize } from 'pg-protocol';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { copyStatement } from '../../../serve/copy/copy.ts';
import { LIMITS } from '../../../serve/limits.ts';
import { commandOf } from '../../../serve/session/commands.ts';
import { Settings } from '../../../serve/session/settings.ts';
import { normalized } from '../../../serve/session/sql-text.ts';
import { State } from '../../../serve/session/state.ts';
import { SqlError } from '../../../serve/sql-error.ts';
import { plainStatement } from '../../../serve/statement.ts';
import { SEED } from '../../support/random/dice.ts';

let postgres;
beforeAll(async () => void (postgres = await PGlite.create()));
afterAll(() => postgres.close());

const refused = (error) => (error instanceof SqlError ? 'refused' : Promise.reject(error));

describe('COPY', () => {
  const NAMES = ['a', 'B c', 'd,"'];
  const literal = (text) => (text === null ? 'NULL' : `'${text.replaceAll("'", "''")}'`);

  async function ours(options, names, rows) {
    const fields = names.map((name) => ({ name, type: 25 }));
    const bound = {
      fields,
      verb: 'SELECT',
      async *batches() {
        yield* [[], rows.slice(0, 1), rows.slice(1)];
      },
    };
    const statement = await copyStatement(normalized(`t TO STDOUT ${options}`), async () =>
      plainStatement(() => bound),
    );
    const sent = [];
    const action = await statement.bind([]);
    await action.act(new AbortController().signal, async (messages) => void sent.push(...messages));
    return Buffer.concat(sent).toString('latin1');
  }

  async function theirs(options, names, rows) {
    const values = [...rows, names.map(() => '')].map((row) => `(${row.map((each) => `${literal(each)}::text`)})`);
    const query = `SELECT * FROM (VALUES ${values}) t (${names.map((name) => `"${name.replaceAll('"', '""')}"`)}) LIMIT ${rows.length}`;
    const reply = Buffer.from(await postgres.execProtocolRaw(serialize.query(`COPY (${query}) TO STDOUT ${options}`)));
    const text = reply.toString('latin1');
    return text[0] === 'H' ? text.slice(0, text.lastIndexOf('c\0\0\0\x04') + 5) : 'refused';
  }

  const cell = fc.oneof(
    fc.constantFrom(null, '', '\\.', '\\N', 'nil'),
    fc.string({ unit: fc.constantFrom(...'a,;|"\'\\ \t\n\r\b\f\v\x01.é世') }),
  );

  // prettier-ignore
  it.each([
    '', 'csv', 'binary', 'WITH BINARY', '(FORMAT "binary")', "(FORMAT 'csv', HEADER)", '(HEADER true)', '(HEADER 0)',
    "WITH (FORMAT csv, DELIMITER ';', NULL 'nil', QUOTE '''', ESCAPE '\\', HEADER on)", "(DELIMITER '|', NULL '')",
    "(FORMAT csv, DELIMITER E'\\t', FORCE_QUOTE *)", '(FORMAT csv, FORCE_QUOTE (a), HEADER)', "(DELIMITER E'\\001')",
    "WITH DELIMITER AS ';' NULL AS 'nil' CSV HEADER QUOTE AS $$|$$ ESCAPE '\\' FORCE QUOTE a", 'CSV FORCE QUOTE *',
    'CSV FORCE QUOTE a, "B c" HEADER', "(ENCODING 'UTF8')", "DELIMITER E'\\x7c'",
    '(FORMAT xml)', '(FORMAT csv, FORMAT csv)', "(DELIMITER 'ab')", "(DELIMITER 'é')", "(DELIMITER 'a')", "(QUOTE '|')",
    "(FORMAT binary, NULL '')", '(FORMAT binary, HEADER)', "(FORMAT csv, NULL ',')", "(FORMAT csv, QUOTE ',')",
    "(DELIMITER E'\\n')", '(FORMAT csv, FORCE_QUOTE (z))', '(FORCE_QUOTE *)', '(HEADER match)', '(DELIMITER)', '(', '()',
    '(FORMAT csv) x', 'CSV FORCE', 'CSV FORCE QUOTE', '(NOTHING)', 'WHERE true', "NULL 'x", '(FORMAT csv,)',
  ])('TO STDOUT %s sends the same bytes, or is refused alike', async (options) => {
    const tables = fc
      .integer({ min: 1, max: 3 })
      .chain((width) => fc.tuple(fc.constant(NAMES.slice(0, width)), fc.array(fc.array(cell, { minLength: width, maxLength: width }))));
    const property = fc.asyncProperty(tables, async ([names, rows]) => {
      expect(await ours(options, names, rows).catch(refused)).toBe(await theirs(options, names, rows));
    });
    await fc.assert(property, { seed: SEED, numRuns: 20 });
  });

  it.each([
    ['t TO STDOUT', 'select * from t'],
    ['"K s" . "T" (a, "B") TO STDOUT', 'select a, "B" from "K s" . "T"'],
    ['photo(a)to stdout', 'select a from photo'],
    ['BINARY t TO STDOUT', 'select * from t'],
    ["(SELECT ')' FROM t) TO STDOUT", "select ')' from t"],
  ])('%s reads its query', async (sql, query) => {
    let asked;
    await copyStatement(normalized(sql), async (text) => ((asked = text), { parameters: [] }));
    expect(asked).toBe(query);
  });
});

describe('settings', () => {
  const newState = () => {
    const known = new Map([['timezone', true]]);
    return new State(new Settings({ values: {}, known }, new Map(), 100), LIMITS, () => true);
  };
  async function run(state, sql) {
    try {
      await (await (await commandOf(normalized(sql), { state })).bind([])).act();
    } catch (error) {
      state.fail();
      return refused(error);
    }
    if (state.status === 'I') state.end('COMMIT');
    return state.settings.zone.name;
  }
  const shown = (sql) =>
    postgres.exec(sql).then(
      async () => (await postgres.query('SHOW timezone')).rows[0].TimeZone,
      () => 'refused',
    );

  // prettier-ignore
  it.each([
    "'asia/tokyo'", '"Europe/Paris"', 'utc', '9', '-7', '- 7', '+5.5', '0', "'+9'", "'+09:00'", "'GMT-09:00'", "'<+05:30>-05:30'",
    "INTERVAL '-08:00' HOUR TO MINUTE", "INTERVAL '9' HOUR", "INTERVAL '5:30' HOUR", "INTERVAL '5 hours 45 minutes'", "INTERVAL '+05:30'",
    "'Mars/Olympus'", "''", "INTERVAL '1 day'", '1000',
  ])('SET TIME ZONE %s names the same zone', async (zone) => {
    expect(await run(newState(), `SET TIME ZONE ${zone}`)).toBe(await shown(`SET TIME ZONE ${zone}`));
  });

  it('last as long as in PostgreSQL', async () => {
    const sets = ['', 'LOCAL'].flatMap((scope) => [1, 2, 3].map((hours) => `SET ${scope} timezone = ${hours}`));
    const steps = fc.array(fc.constantFrom(...sets, 'BEGIN', 'BEGIN', 'COMMIT', 'ROLLBACK', 'SAVEPOINT s'), {
      size: 'medium',
    });
    const property = fc.asyncProperty(steps, fc.nat(), async (all, seed) => {
      const state = newState();
      await postgres.exec("ROLLBACK; SET TIME ZONE 'UTC'");
      for (const [at, step] of all.entries()) {
        if (step === 'SAVEPOINT s' && state.status === 'I') continue;
        const end = seed % 2 ? 'ROLLBACK TO s' : 'RELEASE s';
        for (const sql of step === 'SAVEPOINT s' ? [step, sets[(seed + at) % sets.length], end] : [step])
          expect(await run(state, sql), sql).toBe(await shown(sql));
      }
    });
    await fc.assert(property, { seed: SEED, numRuns: 30 });
  });
});
