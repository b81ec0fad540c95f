import { homedir } from 'node:os';
import { join } from 'node:path';
import { RingscanError } from '../../core/errors.ts';
import { inEachInstallation, onPath, probe } from '../host/programs.ts';

const VERSION = '3.13';
const DESCRIBE = `import os, sys; print('%d.%d' % sys.version_info[:2]); print(os.path.realpath(sys.executable))`;

function candidates(): string[] {
  const { PYENV_ROOT, UV_PYTHON_INSTALL_DIR, XDG_DATA_HOME } = process.env;
  const pyenv = join(PYENV_ROOT || join(homedir(), '.pyenv'), 'versions');
  const uv = UV_PYTHON_INSTALL_DIR || join(XDG_DATA_HOME || join(homedir(), '.local/share'), 'uv/python');
  return [
    ...onPath(`python${VERSION}`),
    ...onPath('python3'),
    ...[pyenv, uv].flatMap((root) => inEachInstallation(root, `bin/python${VERSION}`)),
  ];
}

/** The first Python that LocalStack runs on. Its metadata allows older ones, but its code does not. */
export async function findPython(programs = candidates()): Promise<string> {
  for (const program of programs) {
    const [version, executable] = (await probe(program, ['-c', DESCRIBE])).split('\n');
    if (version === VERSION && executable) return executable;
  }
  throw new RingscanError(
    'SETUP',
    `LocalStack needs Python ${VERSION}: put python${VERSION} on the PATH, or install it with pyenv or uv.`,
  );
}
