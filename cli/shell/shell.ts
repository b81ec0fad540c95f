import { createInterface } from 'node:readline';
import { Scope, untilAborted } from '../../core/abort.ts';
import type { Connection } from '../../core/api/connection.ts';
import { cancelled } from '../../core/errors.ts';
import { note, OutputClosed, report } from '../terminal.ts';
import { runStatement } from './commands.ts';
import { complete } from './completion.ts';
import { Keyboard } from './keyboard.ts';
import { onOneLine, Statements } from './statements.ts';
import { Workbench } from './workbench.ts';

export async function runShell(connection: Connection, signal: AbortSignal, verbose: boolean): Promise<void> {
  const isTyped = process.stdin.isTTY === true;
  const bench = new Workbench(connection, isTyped);
  if (!bench.catalog.isOnStack) await untilAborted(bench.catalog.keyspaces(), signal);
  await (isTyped ? converse(bench, signal, verbose) : runScript(bench, signal));
  if (signal.aborted) throw cancelled(signal);
}

/** The first failure ends a script, since what follows may depend on what failed. */
async function runScript(bench: Workbench, signal: AbortSignal): Promise<void> {
  const statements = new Statements();
  for await (const line of createInterface({ input: process.stdin, crlfDelay: Infinity, signal })) {
    for (const statement of statements.add(line)) {
      await runStatement(statement, bench, signal);
      if (bench.hasQuit) return;
    }
  }
  if (statements.open !== '') await runStatement(statements.take(), bench, signal);
}

async function converse(bench: Workbench, signal: AbortSignal, verbose: boolean): Promise<void> {
  const statements = new Statements();
  let running: Scope | undefined;
  const keyboard = new Keyboard({
    complete: (before, line) => complete(before, statements.open + line, bench),
    interrupt() {
      statements.take();
      running?.abort();
      return running !== undefined;
    },
  });
  signal.addEventListener('abort', () => keyboard.close());

  note('End a query with ";". Type .help for more.');
  try {
    while (!bench.hasQuit && !signal.aborted) {
      const name = bench.keyspace ?? 'ringscan';
      const line = await keyboard.readLine(`${statements.open === '' ? name : '…'.padStart(name.length)}> `);
      if (line === undefined) return note('');
      running = new Scope(signal);
      for (const statement of statements.add(line)) {
        if (bench.hasQuit || running.signal.aborted) break;
        const entry = statement.startsWith('.') ? statement : onOneLine(statement)?.concat(';');
        if (entry !== undefined) keyboard.remember(entry);
        await runStatement(statement, bench, running.signal).catch((error: unknown) => {
          if (error instanceof OutputClosed) throw error;
          report(error, verbose);
        });
      }
      running.abort();
      running = undefined;
    }
  } finally {
    keyboard.close();
  }
}
