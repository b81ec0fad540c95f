import { setTimeout as sleep } from 'node:timers/promises';
import { createKeyspace } from '../../admin.ts';
import { dice } from '../dice.ts';
import { randomOptions, randomQuery } from '../queries.ts';
import { cqlInserts, randomTables } from '../tables.ts';
import { difference } from './answers.ts';
import { Reference } from './reference.ts';

/** The tables of one seed, in Cassandra and in plain DuckDB, and the endless queries of that seed. */
export class Trial {
  #admin;
  #subject;
  #reference;

  constructor(seed, admin, subject) {
    this.seed = seed;
    this.keyspace = `differential_${seed}`;
    this.tables = randomTables(dice(seed));
    this.#admin = admin;
    this.#subject = subject;
    this.#reference = new Reference(this.tables, this.keyspace);
  }

  get schema() {
    return this.tables.flatMap(({ schema }) => schema);
  }

  async load() {
    const admin = this.#admin;
    await createKeyspace(admin, this.keyspace);
    for (const statement of [`USE ${this.keyspace}`, ...this.schema]) await admin.execute(statement);
    await Promise.all(this.tables.flatMap(cqlInserts).map((statement) => admin.execute(statement)));
    // A new index answers with an error until it is built.
    const indexes = this.schema.length - this.tables.length;
    const built = `SELECT index_name FROM system."IndexInfo" WHERE table_name = '${this.keyspace}'`;
    while ((await admin.execute(built)).rowLength < indexes) await sleep(50);
  }

  /** Each query has dice of its own, so that it can be had without those before it. */
  query(number) {
    const roll = dice(dice(this.seed).between(0, 2 ** 32) + Math.imul(number, 0x2c1b3c6d));
    const options = randomOptions(roll);
    const { sql, isOrdered } = randomQuery(this.tables, this.keyspace, roll);
    return { sql, isOrdered, options };
  }

  /** Gives a `kind`: `same`, `unanswered` by DuckDB, `indeterminate`, `lucky`, or else what went wrong, with a `detail`. */
  async judge(query, { needsRows = false } = {}) {
    const wanted = await this.#reference.answer(query.sql);
    if (!wanted || (needsRows && wanted.rows.length === 0)) return { kind: 'unanswered' };
    const got = await this.#subject
      .answer(query.sql, { ...query.options, keyspace: this.keyspace })
      .catch((error) => error);
    const fault = got instanceof Error ? failure(got) : (difference(wanted, got, query) ?? retried(got));
    if (!fault) return { kind: 'same' };
    if (['rows', 'order', 'VALUE_OUT_OF_RANGE'].includes(fault.kind) && (await this.#reference.rounds(query.sql)))
      return { kind: 'indeterminate' };

    if (fault.kind === 'EVALUATION_FAILED' && (await this.#reference.answersByLuck(query.sql)))
      return { kind: 'lucky' };

    const unoptimized = await this.#reference.answer(query.sql, { isOptimized: false });
    if (got instanceof Error)
      return unoptimized ? fault : { ...fault, detail: `${fault.detail}\nDuckDB fails too with its optimizer off.` };
    // The generator aims at queries with one answer, and DuckDB has the last word on whether it made one.
    const differs = (other) => other !== undefined && difference(wanted, other, query) !== undefined;
    if (differs(unoptimized) && !difference(unoptimized, got, query)) return { kind: 'indeterminate' };
    for await (const other of this.#reference.otherAnswers(query.sql))
      if (differs(other)) return { kind: 'indeterminate' };
    return fault;
  }

  /** Judges queries until `count` are compared. Yields each with its `number` and its `verdict`. */
  async *run(count) {
    for (let number = 1, compared = 0; compared < count; number++) {
      const query = this.query(number);
      // Random conditions often keep no row, which shows little.
      const verdict = await this.judge(query, { needsRows: number % 5 > 0 });
      if (verdict.kind === 'same' || isFault(verdict)) compared++;
      yield { ...query, number, verdict };
    }
  }

  describe({ number, sql, options, verdict }) {
    const heading = `Seed ${this.seed}, query ${number}: ${verdict.kind}`;
    return [heading, ...this.schema.map((line) => `${line};`), sql, JSON.stringify(options), verdict.detail].join('\n');
  }

  async close() {
    this.#reference.close();
    await this.#admin.execute(`DROP KEYSPACE ${this.keyspace}`);
  }
}

export const isFault = (verdict) => verdict.detail !== undefined;

const failure = (error) => ({ kind: error.code ?? 'crash', detail: error.code ? error.message : error.stack });

function retried({ retries }) {
  return retries > 0 ? { kind: 'retried', detail: 'The server refused the planned CQL.' } : undefined;
}
