import { parseTableName } from '../cql/table.ts';
import { RingscanError } from '../errors.ts';
import { quoteName } from '../names.ts';
import type { Referent, Statement } from '../plan/request.ts';
import { parseConditions } from '../sources/cluster/raw/conditions.ts';
import type { LocalTable, ReadLocal } from '../sources/local/local-table.ts';
import { onlyCode } from '../sql/sql-text.ts';
import type { Parameter } from '../values/parameter.ts';
import type { ColumnParts, Fragment } from './column.ts';
import type { Step } from './steps.ts';

/** One SELECT in the making. A step joins it if its clause can come next, and otherwise starts another around it. */
interface Clauses {
  readonly from: string;
  /** What the rows are called when they become a subquery. */
  readonly alias: string;
  readonly where?: readonly string[];
  readonly list?: string;
  readonly groupBy?: string;
  readonly distinct?: boolean;
  readonly orderBy?: string;
  readonly limit?: number;
}

type Where = Extract<Step, { kind: 'where' }>;

/** Gives what stands in the statement for local rows. */
type Localize = (read: ReadLocal) => LocalTable;

export function compile(step: Step, localize: Localize): Statement {
  if (step.kind === 'sql') {
    const views = [...step.views].map(([name, view]) => [name, sourceOf(view, localize)] as const);
    return { sql: step.sql, params: step.params, sources: Object.fromEntries(views) };
  }
  const compiler = new Compiler(localize);
  return { sql: render(compiler.clauses(step, [])), params: compiler.params, sources: compiler.sources };
}

/** A table that is only restricted stays a table, so that SQL over a view of it can read write times. */
function sourceOf(step: Step, localize: Localize, wheres: readonly Where[] = []): Referent {
  if (step.kind === 'local') return localize(step.read);
  if (step.kind === 'table') return tableSource(step.name, wheres);
  if (step.kind === 'where' && isBareTable(step.input)) return sourceOf(step.input, localize, [step, ...wheres]);
  return step.kind === 'snapshot' && step.snapshot.job ? { job: step.snapshot.job } : compile(step, localize);
}

function isBareTable(step: Step): boolean {
  return step.kind === 'table' || (step.kind === 'where' && isBareTable(step.input));
}

function tableSource(table: string, wheres: readonly Where[]): Referent {
  // Each call must balance by itself, or one call's values would slide into the next one's markers.
  for (const { cql, values } of wheres) parseConditions([cql], values);
  return { table, where: wheres.map(({ cql }) => cql), values: wheres.flatMap(({ values }) => values) };
}

function render({ from, where = [], list = '*', groupBy, distinct, orderBy, limit }: Clauses): string {
  return [
    `SELECT ${distinct ? 'DISTINCT ' : ''}${list} FROM ${from}`,
    where.length > 0 && `WHERE ${where.join(' AND ')}`,
    groupBy && `GROUP BY ${groupBy}`,
    orderBy && `ORDER BY ${orderBy}`,
    limit !== undefined && `LIMIT ${limit}`,
  ]
    .filter(Boolean)
    .join(' ');
}

function nested(clauses: Clauses, alias = clauses.alias): Clauses {
  return { from: `(${render(clauses)}) AS ${quoteName(alias)}`, alias };
}

/** Starts a new SELECT if this one already has any of these clauses. */
function before(clauses: Clauses, ...later: (keyof Clauses)[]): Clauses {
  return later.some((clause) => clauses[clause] !== undefined) ? nested(clauses) : clauses;
}

const ALL_CLAUSES = ['where', 'list', 'distinct', 'orderBy', 'limit'] as const;

class Compiler {
  readonly params: Parameter[] = [];
  readonly sources: Record<string, Referent> = {};
  readonly #localize: Localize;

  constructor(localize: Localize) {
    this.#localize = localize;
  }

  /** `wheres` are the raw filters above this step, on their way down to its table. */
  clauses(step: Step, wheres: readonly Where[], alias?: string): Clauses {
    if (step.kind === 'table')
      return this.#from(tableSource(step.name, wheres), alias ?? parseTableName(step.name).name);
    if (step.kind === 'where') return this.clauses(step.input, [step, ...wheres], alias);
    if (step.kind === 'local') {
      if (wheres.length === 0) return this.#from(this.#localize(step.read), alias ?? step.alias);
      throw new RingscanError('USAGE', 'where() sends CQL to a table, and local rows are in none. Use filter().');
    }
    if (wheres.length > 0 && !['filter', 'select', 'order', 'alias'].includes(step.kind)) {
      const message = `where() sends CQL to a table, so it cannot follow ${step.kind === 'snapshot' ? 'persist' : step.kind}. Call it earlier, or use filter().`;
      throw new RingscanError('USAGE', message);
    }
    if (step.kind === 'diff') return this.#from({ diff: step.comparison }, alias ?? step.alias);
    if (step.kind === 'sql') return this.#from(compile(step, this.#localize), alias ?? 'query');
    if (step.kind === 'snapshot') {
      const original = new Compiler(() => ({ columns: [], rows: [] })).clauses(step.input, [], alias);
      return step.snapshot.job
        ? this.#from({ job: step.snapshot.job }, original.alias)
        : this.clauses(step.input, [], alias);
    }
    if (step.kind === 'alias') {
      const inner = this.clauses(step.input, wheres, step.alias);
      return inner.alias === step.alias ? inner : nested(inner, step.alias);
    }
    return this.#apply(step, this.clauses(step.input, wheres));
  }

  #apply(
    step: Exclude<Step, { kind: 'table' | 'diff' | 'local' | 'sql' | 'where' | 'snapshot' | 'alias' }>,
    input: Clauses,
  ): Clauses {
    switch (step.kind) {
      case 'filter': {
        const clauses = before(input, 'list', 'distinct', 'limit');
        return { ...clauses, where: [...(clauses.where ?? []), this.#bind(step.condition)] };
      }
      case 'select': {
        // An alias in the list could take the place of a column that the ORDER BY names.
        const renames = step.columns.some(({ alias }) => alias !== undefined);
        const clauses = renames
          ? before(input, 'list', 'distinct', 'orderBy', 'limit')
          : before(input, 'list', 'distinct');
        return { ...clauses, list: this.#list(step.columns) };
      }
      case 'aggregate': {
        const groupBy = step.keys.map((_, index) => index + 1).join(', ');
        return {
          ...before(input, 'list', 'distinct', 'orderBy', 'limit'),
          list: this.#list([...step.keys, ...step.columns]),
          groupBy,
        };
      }
      case 'distinct':
        return { ...before(input, 'orderBy', 'limit'), distinct: true };
      case 'order':
        return { ...before(input, 'list', 'limit'), orderBy: step.keys.map((key) => this.#bind(key)).join(', ') };
      case 'limit':
        return { ...input, limit: Math.min(input.limit ?? Infinity, step.count) };
      case 'join': {
        const left = before(input, ...ALL_CLAUSES);
        const other = this.clauses(step.other, []);
        const isNameTaken = other.alias === 'joined' || other.alias === left.alias;
        const right = isNameTaken
          ? nested(other, `${other.alias}_${Object.keys(this.sources).length}`)
          : before(other, ...ALL_CLAUSES);
        const on = 'sql' in step.on ? `ON ${this.#bind(step.on)}` : `USING (${step.on.map(quoteName).join(', ')})`;
        return { from: `${left.from} ${step.type.toUpperCase()} JOIN ${right.from} ${on}`, alias: 'joined' };
      }
    }
  }

  #from(source: Referent, alias: string): Clauses {
    const name = `source_${Object.keys(this.sources).length + 1}`;
    this.sources[name] = source;
    return { from: `${name} AS ${quoteName(alias)}`, alias };
  }

  #list(columns: readonly ColumnParts[]): string {
    return columns
      .map((column) => this.#bind(column) + (column.alias === undefined ? '' : ` AS ${quoteName(column.alias)}`))
      .join(', ');
  }

  /** Numbers the markers, so that where a fragment lands in the SQL does not matter. */
  #bind({ sql, values, broken }: Fragment): string {
    if (broken !== undefined)
      throw new RingscanError('SYNTAX', `The brackets or quotes do not pair up in: ${broken.slice(0, 200)}`);
    const code = onlyCode(sql);
    let markers = 0;
    const numbered = sql.replace(/\?/g, (mark, at: number) =>
      code[at] === mark ? `$${this.params.length + ++markers}` : mark,
    );
    if (markers !== values.length) {
      throw new RingscanError(
        'USAGE',
        `${sql.replace('\n)', ')')} has ${markers} marker(s), and ${values.length} value(s) were given.`,
      );
    }
    this.params.push(...values);
    return numbered;
  }
}
