import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { stripVTControlCharacters } from 'node:util';
import { expect, vi } from 'vitest';
import { home, MAIN } from './cli.ts';

const IN_A_PSEUDO_TERMINAL = 'import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))';

/** Starts the CLI in a real pseudo-terminal. `then` is shell text that follows the command, such as a pipe. */
export function openTerminal(args, { env = {}, columns = 80, then = '' } = {}) {
  const script = `stty cols ${columns} rows 24; exec "$@" ${then}`;
  const child = spawn(
    'python3',
    ['-c', IN_A_PSEUDO_TERMINAL, 'sh', '-c', script, 'sh', process.execPath, MAIN, ...args],
    {
      cwd: home,
      env: { PATH: process.env.PATH, HOME: home, TERM: 'xterm', ...env },
    },
  );
  let raw = '';
  let seen = 0;
  child.stdout.setEncoding('utf8').on('data', (text) => (raw += text));
  const text = () => stripVTControlCharacters(raw).replaceAll('\r\n', '\n');
  const closed = once(child, 'close');
  return {
    type: (keys) => void child.stdin.write(keys),
    /** Waits for the pattern, and gives what has appeared since the last wait, up to its end. */
    async shows(pattern) {
      await vi.waitFor(() => expect(text().slice(seen)).toMatch(pattern), { timeout: 45_000, interval: 10 });
      const { index, 0: match } = pattern.exec(text().slice(seen));
      return text().slice(seen, (seen += index + match.length));
    },
    ended: async () => ({ status: (await closed)[0], raw, text: text() }),
    close: () => child.kill(),
  };
}
