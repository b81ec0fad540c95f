// The statements that concern the connection itself: transactions, settings, cursors and other connections.
import { quoteName } from '../../core/names.ts';
import { copyStatement } from '../copy/copy.ts';
import { Portal } from '../portal.ts';
import { SqlError, STATES } from '../sql-error.ts';
import { type Action, type Bound, oneValue, plainStatement, type PreparedStatement } from '../statement.ts';
import { tokensIn } from '../tokens.ts';
import { oidOf } from '../types/postgres-types.ts';
import { displayName } from './settings.ts';
import { unquoted } from './sql-text.ts';
import type { State } from './state.ts';

export interface Context {
  readonly state: State;
  readonly id: number;
  /** Cancels another connection's query, or ends that connection. False if there is none. */
  stop(id: number, how: 'cancel' | 'terminate'): boolean;
  /** The settings that tell which backup this transaction reads. */
  backupSettings(): Promise<Readonly<Record<string, string>>>;
  query(sql: string): Promise<PreparedStatement>;
}

/** It is given its pattern's groups, where one that matched nothing is empty. */
type Command = (context: Context, ...groups: string[]) => PreparedStatement | Promise<PreparedStatement>;

const NAME = String.raw`("(?:[^"]|"")+"|[^\s",;=()]+)`;
const WORK = '(?: work| transaction)?';
const CALL = String.raw`select (?:pg_catalog\.)?`;

const action = (tag: string, act?: () => void): PreparedStatement =>
  plainStatement(() => ({ act: () => (act?.(), tag) }));
const ending = (act: Action['act']): PreparedStatement => ({ ...plainStatement(() => ({ act })), endsFailure: true });

const COMMANDS: readonly (readonly [pattern: string, command: Command])[] = [
  [`(?:begin${WORK}|start transaction)(?: [a-z, ]+)?`, ({ state }) => action('BEGIN', () => state.begin())],
  [`(?:commit|end)${WORK}`, ({ state }) => ending(() => state.end('COMMIT'))],
  [`(?:rollback|abort)${WORK}`, ({ state }) => ending(() => state.end('ROLLBACK'))],
  [
    `rollback${WORK} to (?:savepoint )?${NAME}`,
    ({ state }, name) => ending(() => (state.rollBackTo(unquoted(name)), 'ROLLBACK')),
  ],
  [`savepoint ${NAME}`, ({ state }, name) => action('SAVEPOINT', () => state.savepoint(unquoted(name)))],
  [`release (?:savepoint )?${NAME}`, ({ state }, name) => action('RELEASE', () => state.release(unquoted(name)))],

  ['set (?:session characteristics as )?transaction [a-z, ]+', () => action('SET')],
  [`set (?:session |(local) )?${NAME}(?: to | ?= ?)(.+)`, set],
  ['set (?:session |(local) )?(time zone|schema|names|role|session authorization) ?(.+)', set],
  [`reset (time zone|session authorization|${NAME})`, reset],
  [`show (time zone|session authorization|transaction isolation level|${NAME})`, show],

  ['deallocate (?:prepare )?all', ({ state }) => action('DEALLOCATE ALL', () => state.statements.removeAll())],
  [
    `deallocate (?:prepare )?${NAME}`,
    ({ state }, name) => action('DEALLOCATE', () => state.statements.remove(unquoted(name))),
  ],
  ['discard all', ({ state }) => action('DISCARD ALL', () => discard(state))],
  ['discard temp(?:orary)?', ({ state }) => action('DISCARD TEMP', () => (state.temporaries.saved = new Map()))],
  ['discard (plans|sequences)', (_, what) => action(`DISCARD ${what.toUpperCase()}`)],
  ['unlisten ?(?:\\*|(?<= ).+)', () => action('UNLISTEN')],

  ['copy\\b ?(.+)', ({ query }, sql) => copyStatement(sql, query)],

  [`declare ${NAME} ((?:[a-z]+ ){0,4}?)cursor (?:(with)(?: hold )|without hold )?for (.+)`, declare],
  [`(fetch|move) (?:next |forward )?(?:(\\d+|all) )?(?:from |in )?${NAME}`, fetch],
  ['close all', ({ state }) => action('CLOSE CURSOR ALL', () => state.portals.removeAll())],
  [`close ${NAME}`, ({ state }, name) => action('CLOSE CURSOR', () => closeCursor(state, unquoted(name)))],

  // The catalog would answer these too. They are how a pool checks a connection and how a query is stopped, so they never wait.
  ['select 1', () => plainStatement(() => oneValue({ name: '?column?', type: oidOf('int4') }, () => '1'))],
  [`${CALL}pg_backend_pid ?\\( ?\\)(?: as ${NAME})?`, backendId],
  [`${CALL}pg_(cancel|terminate)_backend ?\\( ?(\\d+) ?\\)`, stop],
];

const MATCHERS = COMMANDS.map(([pattern, command]) => [new RegExp(`^(?:${pattern})$`, 's'), command] as const);

/** `sql` must be normalized. Undefined if it is none of these. */
export function commandOf(sql: string, context: Context): PreparedStatement | Promise<PreparedStatement> | undefined {
  for (const [pattern, command] of MATCHERS) {
    const match = pattern.exec(sql);
    if (match) return command(context, ...match.slice(1).map((group = '') => group));
  }
  return undefined;
}

const SYNONYMS = new Map([
  ['time zone', 'timezone'],
  ['session authorization', 'session_authorization'],
  ['schema', 'search_path'],
  ['names', 'client_encoding'],
  ['transaction isolation level', 'transaction_isolation'],
]);

function settingNamed(written: string): string {
  return SYNONYMS.get(written) ?? unquoted(written).toLowerCase();
}

function set({ state }: Context, local: string, written: string, list: string): PreparedStatement {
  const name = settingNamed(written);
  const isZone = written === 'time zone';
  const spell = (item: string): string =>
    name !== 'search_path' || /^[a-z_][\da-z_]*$/.test(item) ? item : quoteName(item);
  const items = (): string[] =>
    tokensIn(list.replace(/^([+-]) /, '$1')).flatMap(({ mark, text }) => (mark === ',' ? [] : spell(text)));
  const isDefault = list === 'default' || (isZone && list === 'local');
  const value = isDefault ? undefined : isZone && /^interval\b/.test(list) ? list : items().join(', ');
  return action('SET', () => state.settings.set(name, value, local !== ''));
}

function reset({ state: { settings } }: Context, written: string): PreparedStatement {
  return action('RESET', () =>
    written === 'all' ? settings.resetAll() : settings.set(settingNamed(written), undefined),
  );
}

/** What the connection has not set, the catalog knows. */
function show(context: Context, written: string): PreparedStatement | Promise<PreparedStatement> {
  const { state, query, backupSettings } = context;
  const name = settingNamed(written);
  const field = { name: displayName(name), type: oidOf('text') };
  if (/^ringscan\.backup(_taken_at)?$/.test(name))
    return plainStatement(() => oneValue(field, async () => (await backupSettings())[name]!, 'SHOW'));
  if (!state.settings.values.has(name))
    return query(`SELECT current_setting('${name.replaceAll("'", "''")}') AS ${quoteName(name)}`);
  return plainStatement(() => oneValue(field, () => state.settings.values.get(name) ?? '', 'SHOW'));
}

function discard(state: State): void {
  state.temporaries.saved = new Map();
  state.statements.removeAll();
  state.portals.removeAll();
  state.settings.resetAll();
}

async function declare(
  { state, query }: Context,
  name: string,
  options: string,
  hold: string,
  sql: string,
): Promise<PreparedStatement> {
  if (/binary/.test(options))
    throw new SqlError(STATES.unsupported, 'A cursor cannot be BINARY. Ask for that with each FETCH.');
  const inner = await query(sql);
  return {
    parameters: inner.parameters,
    describe: async () => undefined,
    bind: async (values) => ({
      async act(signal) {
        if (!hold) state.requireTransaction('DECLARE CURSOR');
        state.portals.add(unquoted(name), new Portal(await inner.bind(values, signal), { isHeld: hold !== '' }));
        return 'DECLARE CURSOR';
      },
    }),
  };
}

function fetch({ state }: Context, verb: string, count: string, name: string): PreparedStatement {
  const most = count === 'all' ? Infinity : Number(count || 1);
  if (most === 0 && verb === 'fetch') throw new SqlError(STATES.unsupported, 'A cursor only moves forward.');
  return plainStatement((): Bound => {
    const cursor = state.portals.get(unquoted(name));
    if (verb === 'fetch')
      return { fields: cursor.bound.fields ?? [], verb: 'FETCH', batches: (signal) => cursor.take(most, signal) };
    return {
      async act(signal) {
        let moved = 0;
        for await (const rows of cursor.take(most, signal)) moved += rows.length;
        return `MOVE ${moved}`;
      },
    };
  });
}

function closeCursor({ portals }: State, name: string): void {
  portals.get(name);
  portals.remove(name);
}

function backendId({ id }: Context, alias: string): PreparedStatement {
  return plainStatement(() =>
    oneValue({ name: unquoted(alias) || 'pg_backend_pid', type: oidOf('int4') }, () => String(id)),
  );
}

function stop(context: Context, how: string, id: string): PreparedStatement {
  const field = { name: `pg_${how}_backend`, type: oidOf('bool') };
  return plainStatement(() => oneValue(field, () => (context.stop(Number(id), how as 'cancel') ? 't' : 'f')));
}
