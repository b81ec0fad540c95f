import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { RingscanError } from '../core/errors.ts';

export async function askPassword(username: string): Promise<string> {
  if (!process.stdin.isTTY)
    throw new RingscanError('USAGE', `There is no terminal to ask for ${username}'s password. Set RINGSCAN_PASSWORD.`);
  const unseen = new Writable({ write: (_chunk, _encoding, done) => done() });
  const lines = createInterface({ input: process.stdin, output: unseen, terminal: true });
  process.stderr.write(`Password for ${username}: `);
  try {
    return await lines.question('');
  } finally {
    lines.close();
    process.stderr.write('\n');
  }
}
