// Answers the messages of the simple and the extended query protocol, one at a time.
import type { Limits } from '../limits.ts';
import { SqlError, STATES } from '../sql-error.ts';
import { decodeBinary } from '../types/binary.ts';
import { fits } from '../types/postgres-types.ts';
import * as backend from '../wire/backend.ts';
import { utf8 } from '../wire/body-reader.ts';
import type { Channel } from '../wire/channel.ts';
import { rowWriter } from '../types/data-rows.ts';
import type { Bind, Format, Message } from '../wire/frontend.ts';
import type { Activity } from './activity.ts';
import { Portal } from '../portal.ts';
import { statementsIn } from './sql-text.ts';
import type { State } from './state.ts';
import { type Output, plainStatement, type PreparedStatement } from '../statement.ts';

export interface Exchange {
  readonly channel: Channel;
  readonly state: State;
  readonly activity: Activity;
  readonly limits: Limits;
  /** Fires if the client cancels or leaves, or the statement times out. */
  readonly signal: AbortSignal;
  prepare(sql: string, types: readonly number[]): Promise<PreparedStatement>;
}

const EMPTY: PreparedStatement = { ...plainStatement(() => ({ act: () => undefined })), endsFailure: true };

export async function answer(message: Message, exchange: Exchange): Promise<void> {
  const { channel, state, activity, signal } = exchange;
  switch (message.kind) {
    case 'query':
      return query(message.sql, exchange);
    case 'parse':
      return parse(message, exchange);
    case 'bind':
      return bind(message, exchange);
    case 'describe': {
      if (message.target === 'portal') {
        const { bound, formats, origin } = state.portals.get(message.name);
        if (origin) origin.told = bound.fields;
        return channel.send(backend.rowDescription(bound.fields, formats));
      }
      const prepared = state.statements.get(message.name);
      activity.begin(prepared.sql);
      prepared.told = await prepared.statement.describe(signal);
      return channel.send(
        backend.parameterDescription(prepared.statement.parameters),
        backend.rowDescription(prepared.told),
      );
    }
    case 'execute': {
      const portal = state.portals.get(message.portal);
      if (portal.origin) activity.work(portal.origin.sql);
      state.refuseIfFailed(portal.origin?.statement);
      return execute(portal, message.mostRows, exchange);
    }
    case 'close':
      (message.target === 'portal' ? state.portals : state.statements).remove(message.name);
      return channel.send(backend.CLOSE_COMPLETE);
    case 'flush':
      return channel.flush();
  }
}

async function query(sql: string, exchange: Exchange): Promise<void> {
  const { channel, state, activity, signal, prepare } = exchange;
  state.statements.remove('');
  state.portals.remove('');
  const texts = statementsIn(sql);
  if (texts.length === 0) await channel.send(backend.EMPTY_QUERY);
  for (const text of texts) {
    activity.begin(text);
    const statement = await prepare(text, []);
    if (statement.parameters.length > 0) throw new SqlError(STATES.unknownParameter, 'there is no parameter $1');
    const portal = new Portal(await statement.bind([], signal));
    try {
      if (portal.bound.fields) await channel.send(backend.rowDescription(portal.bound.fields));
      await execute(portal, Infinity, exchange);
    } finally {
      portal.close();
    }
  }
}

async function parse({ name, sql, types }: Message & { kind: 'parse' }, exchange: Exchange): Promise<void> {
  const { channel, state, activity, limits, prepare } = exchange;
  activity.begin(sql);
  if (name === '') state.statements.remove('');
  const [text, ...more] = statementsIn(sql);
  if (more.length > 0) throw new SqlError(STATES.syntax, 'cannot insert multiple commands into a prepared statement');
  const bytes = Buffer.byteLength(name + sql);
  if (state.statements.all.reduce((sum, each) => sum + each.bytes, bytes) > limits.statementBytes)
    throw new SqlError(
      STATES.limitExceeded,
      `A connection's statements can have ${limits.statementBytes} bytes in all. Close some.`,
    );
  state.statements.add(name, { statement: text === undefined ? EMPTY : await prepare(text, types), sql, bytes });
  await channel.send(backend.PARSE_COMPLETE);
}

async function bind(message: Bind, { channel, state, activity, signal }: Exchange): Promise<void> {
  const origin = state.statements.get(message.statement);
  activity.begin(origin.sql);
  const { parameters } = origin.statement;
  state.refuseIfFailed(origin.statement);
  if (message.values.length !== parameters.length) {
    const text = `The statement has ${parameters.length} parameter(s), and ${message.values.length} value(s) were given.`;
    throw new SqlError(STATES.protocolViolation, text);
  }
  const formats = oneEach(message.formats, parameters.length);
  const values = message.values.map(
    (bytes, at) => bytes && (formats[at] === 'binary' ? decodeBinary(parameters[at]!, bytes) : utf8(bytes)),
  );
  const bound = await origin.statement.bind(values, signal);
  const resultFormats = bound.fields && oneEach(message.resultFormats, bound.fields.length);
  state.portals.add(message.portal, new Portal(bound, { formats: resultFormats, origin }));
  await channel.send(backend.BIND_COMPLETE);
}

function oneEach(formats: readonly Format[], count: number): readonly Format[] {
  if (formats.length <= 1) return Array<Format>(count).fill(formats[0] ?? 'text');
  if (formats.length === count) return formats;
  throw new SqlError(STATES.protocolViolation, `${formats.length} formats were given for ${count} values.`);
}

async function execute(portal: Portal, mostRows: number, { channel, activity, signal }: Exchange): Promise<void> {
  const { bound, formats, origin } = portal;
  const output: Output = (messages, rows = 0) => (activity.sent(rows), channel.send(...messages));
  if (!bound.fields) {
    const tag = await bound.act(signal, output);
    activity.end('ok');
    return channel.send(tag === undefined ? backend.EMPTY_QUERY : backend.commandComplete(tag));
  }

  const fields = origin?.told ?? bound.fields;
  if (fields.length !== bound.fields.length || !bound.fields.every(({ type }, at) => fits(type, fields[at]!.type))) {
    const advice = 'Prepare the statement again, and cast any parameter that decides the type of a column.';
    throw new SqlError(STATES.unsupported, `cached plan must not change result type. ${advice}`);
  }
  const written = rowWriter(fields, formats);
  let count = 0;
  for await (const rows of portal.take(mostRows, signal)) {
    count += rows.length;
    await output([written(rows)], rows.length);
  }
  const tag = bound.verb === 'SELECT' || bound.verb === 'FETCH' ? `${bound.verb} ${count}` : bound.verb;
  if (count === mostRows) activity.pause();
  else activity.end('ok');
  await channel.send(count === mostRows ? backend.PORTAL_SUSPENDED : backend.commandComplete(tag));
}
