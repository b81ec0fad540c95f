// CREATE TEMP TABLE ... AS, CREATE TEMP VIEW, and DROP of either.
import { foldedName } from '../../core/names.ts';
import { outsideTables } from '../../core/plan/passes/tables/common-tables.ts';
import { onlyCode } from '../../core/sql/sql-text.ts';
import type { Query } from '../../core/sql/syntax/syntax-tree.ts';
import { formatBytes } from '../../core/values/quantities.ts';
import { folded } from '../dialect/respell.ts';
import type { Column } from '../dialect/scope.ts';
import { SqlError, STATES } from '../sql-error.ts';
import { plainStatement, type PreparedStatement } from '../statement.ts';
import { DataQuery } from './data-query.ts';
import type { ClientQuery, Services } from './services.ts';

const NAME = String.raw`(?:#+|[^\s#(),.]+)`;
const OWN_NAME = String.raw`(?:pg_temp\s*\.\s*)?${NAME}`;
const CREATE = new RegExp(
  String.raw`^\s*create\s+(or\s+replace\s+)?(?:(?:local|global)\s+)?temp(?:orary)?\s+(table|view)\s+(if\s+not\s+exists\s+)?(${OWN_NAME})\s*` +
    String.raw`(?:\((\s*${NAME}(?:\s*,\s*${NAME})*\s*)\)\s*)?(?:on\s+commit\s+(drop|preserve\s+rows)\s+)?\bas\b(.*?)(?:\bwith\s+data\s*)?$`,
  'ds',
);
const DROP = new RegExp(
  String.raw`^\s*drop\s+(table|view)\s+(if\s+exists\s+)?(${OWN_NAME}(?:\s*,\s*${OWN_NAME})*)(?:\s+(cascade|restrict))?\s*$`,
  'd',
);

/** Undefined if it is none of these. */
export async function temporaryStatement(
  asked: ClientQuery,
  services: Services,
  parse: (sql: string) => Promise<Query>,
  signal: AbortSignal,
): Promise<PreparedStatement | undefined> {
  if (!/^\s*(create|drop)\b/i.test(onlyCode(asked.sql))) return undefined;
  const sql = folded(asked.sql);
  const groupsOf = (pattern: RegExp): (string | undefined)[] | undefined =>
    pattern
      .exec(onlyCode(sql))
      ?.indices!.slice(1)
      .map((span) => span && sql.slice(...span));

  const [dropped, ifExists, list, behaviour] = groupsOf(DROP) ?? [];
  if (dropped)
    return drop(
      dropped,
      namesIn(list!),
      { mayBeAbsent: ifExists !== undefined, cascades: behaviour === 'cascade' },
      asked,
      services,
    );
  const [replaces, kind, ifAbsent, written, columns = '', onCommit, text] = groupsOf(CREATE) ?? [];
  if (!kind) return undefined;

  const { temporaries } = asked;
  const [name, names, query] = [namesIn(written!)[0]!, namesIn(columns), await parse(text!)];
  const source = await DataQuery.prepare(asked, query, services, signal, true);
  const renamed = (given: readonly Column[]): Column[] => {
    if (names.length > given.length) throw new SqlError(STATES.syntax, 'too many column names were specified');
    const all = given.map((column, at) => ({ ...column, name: names[at] ?? column.name }));
    const twice = all.find((column, at) => all.findIndex((each) => each.name === column.name) < at);
    if (twice) throw new SqlError(STATES.duplicateColumn, `column "${twice.name}" specified more than once`);
    return all;
  };
  if (kind === 'view' && source.parameters.length > 0)
    throw new SqlError(STATES.unknownParameter, 'A view cannot have parameters.');

  const create = async (values: Parameters<DataQuery['plan']>[0], own: AbortSignal): Promise<string> => {
    const before = temporaries.saved.get(name);
    if (before && ifAbsent) return 'CREATE TABLE AS';
    if (before && !(replaces && kind === 'view' && before.kind === 'view'))
      throw new SqlError(STATES.duplicateTable, `relation "${name}" already exists`);
    if (before && temporaries.dependents(before).length > 0) throw hasDependents(name);
    temporaries.refuseIfFull();
    const { columns: given, ...job } = await source.plan(values, own);
    const typed = renamed(given);
    if (kind === 'view') {
      const uses = new Map(
        outsideTables(query).flatMap((each) =>
          temporaries.find(each) ? [[each, temporaries.find(each)!] as const] : [],
        ),
      );
      if (before && [...uses.values()].includes(before)) throw hasDependents(name);
      temporaries.add(name, { kind, query, names, searchPath: asked.searchPath(), uses });
      return 'CREATE VIEW';
    }

    const { runner, scheduler, temporaryRoom: room } = services;
    let bytes = 0;
    const tooLarge = (): SqlError =>
      new SqlError(
        STATES.outOfResources,
        `The temporary tables of all connections can take ${formatBytes(room.bytes)}, which --memory sets. Drop some, or keep fewer rows.`,
      );
    const id = await scheduler
      .keep({ ...job, signal: own }, (options) =>
        runner.persist(job.request, 'disk', {
          ...options,
          mostResultBytes: room.bytes - room.used,
          onKept: (size) => (bytes = size),
        }),
      )
      .catch((error: unknown) =>
        Promise.reject(/^The result is at least/.test((error as Error).message) ? tooLarge() : (error as Error)),
      );
    room.used += bytes;
    const release = (): void => {
      room.used -= bytes;
      runner.end(id).catch(() => {});
    };
    try {
      // Another connection may have taken the room meanwhile.
      if (room.used > room.bytes) throw tooLarge();
      const { rows = 0 } = await runner.status(id);
      own.throwIfAborted();
      temporaries.add(name, { kind: 'table', job: id, columns: typed, dropsOnCommit: onCommit === 'drop', release });
      return `SELECT ${rows}`;
    } catch (error) {
      release();
      throw error;
    }
  };
  return {
    parameters: source.parameters,
    describe: async () => undefined,
    bind: async (values) => ({ act: (own) => create(values, own) }),
  };
}

function drop(
  kind: string,
  names: readonly string[],
  { mayBeAbsent, cascades }: { readonly mayBeAbsent: boolean; readonly cascades: boolean },
  { temporaries, searchPath }: ClientQuery,
  { schema }: Services,
): PreparedStatement {
  const act = (): string => {
    for (const name of names) {
      const found = temporaries.saved.get(name);
      if (!found && schema.find({ catalog_name: '', schema_name: '', table_name: name }, searchPath()))
        throw new SqlError(STATES.readOnly, 'cannot execute DROP: this server only reads');
      if (!found && !mayBeAbsent) throw new SqlError(STATES.unknownTable, `${kind} "${name}" does not exist`);
      if (found && found.kind !== kind) throw new SqlError(STATES.wrongObjectType, `"${name}" is not a ${kind}`);
      if (found && !cascades && temporaries.dependents(found).some((view) => !names.includes(view)))
        throw hasDependents(name);
    }
    for (const name of names) temporaries.drop(name);
    return `DROP ${kind.toUpperCase()}`;
  };
  return plainStatement(() => ({ act }));
}

function namesIn(list: string): string[] {
  return (list.match(/(pg_temp\s*\.\s*)?("(?:[^"]|"")*"|[^\s,]+)/g) ?? []).map((word) =>
    foldedName(word.replace(/^pg_temp\s*\.\s*/, '')),
  );
}

function hasDependents(name: string): SqlError {
  return new SqlError(STATES.hasDependents, `cannot drop or replace "${name}" because a view depends on it`);
}
