import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { unpackFolder } from './objects.ts';

/** Runs a checkout's CLI for a user whose job folder, in its usual place, holds `objects`. Gives its CSV. */
export async function csvOf(root, node, objects, args) {
  const home = await mkdtemp(join(tmpdir(), 'release-'));
  try {
    await unpackFolder(objects, join(home, '.local/state/ringscan'));
    const { stdout, stderr } = await promisify(execFile)(
      process.execPath,
      [join(root, 'cli/main.ts'), ...args, '--host', node.host, '--port', node.port, '--format', 'csv', '--stats'],
      { env: { PATH: process.env.PATH, HOME: home } },
    );
    const [header, ...lines] = stdout.trimEnd().split('\n');
    return { header, lines: lines.sort(), rowsRead: JSON.parse(stderr.trimEnd().split('\n').at(-1)).rowsRead };
  } finally {
    await rm(home, { recursive: true, force: true });
  }
}
