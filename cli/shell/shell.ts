import { createInterface } from 'node:readline';
import { Scope, untilAborted } from '../../core/abort.ts';
import type { Connection } from '../../core/api/connection.ts';
import { cancelled } from '../../core/errors.ts';
import { note, OutputClosed, report } from '../terminal.ts';
import { runStatement } from './commands.ts';
import { complete } from './completion.ts';
import { LineEditor } from './line-editor.ts';
import { onOneLine, Statements } from './statements.ts';
import { ShellSession } from './session.ts';

export async function runShell(
  connection: Connection,
  localPaths: readonly string[],
  signal: AbortSignal,
  verbose: boolean,
): Promise<void> {
  const isTyped = process.stdin.isTTY === true;
  const session = new ShellSession(connection, localPaths, isTyped);
  if (!session.catalog.isOnStack) await untilAborted(session.catalog.keyspaces(), signal);
  await (isTyped ? runInteractive(session, signal, verbose) : runScript(session, signal));
  if (signal.aborted) throw cancelled(signal);
}

/** The first failure ends a script, since what follows may depend on what failed. */
async function runScript(session: ShellSession, signal: AbortSignal): Promise<void> {
  const statements = new Statements();
  for await (const line of createInterface({ input: process.stdin, crlfDelay: Infinity, signal })) {
    for (const statement of statements.add(line)) {
      await runStatement(statement, session, signal);
      if (session.hasQuit) return;
    }
  }
  if (statements.open !== '') await runStatement(statements.take(), session, signal);
}

async function runInteractive(session: ShellSession, signal: AbortSignal, verbose: boolean): Promise<void> {
  const statements = new Statements();
  let running: Scope | undefined;
  const editor = new LineEditor({
    complete: (before, line) => complete(before, statements.open + line, session),
    interrupt() {
      statements.take();
      running?.abort();
      return running !== undefined;
    },
  });
  signal.addEventListener('abort', () => editor.close());

  note('End a query with ";". Type .help for more.');
  try {
    while (!session.hasQuit && !signal.aborted) {
      const name = session.keyspace ?? 'ringscan';
      const line = await editor.readLine(`${statements.open === '' ? name : '…'.padStart(name.length)}> `);
      if (line === undefined) return note('');
      running = new Scope(signal);
      for (const statement of statements.add(line)) {
        if (session.hasQuit || running.signal.aborted) break;
        const entry = statement.startsWith('.') ? statement : onOneLine(statement)?.concat(';');
        if (entry !== undefined) editor.remember(entry);
        await runStatement(statement, session, running.signal).catch((error: unknown) => {
          if (error instanceof OutputClosed) throw error;
          report(error, verbose);
        });
      }
      running.abort();
      running = undefined;
    }
  } finally {
    editor.close();
  }
}
