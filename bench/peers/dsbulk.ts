import { join } from 'node:path';
import { findJavaHome } from '../../localstack/cassandra/java.ts';
import { LOOPBACK } from '../../localstack/host/ports.ts';
import { failure } from '../../localstack/host/run.ts';
import { inWorkspace } from '../../localstack/host/workspace.ts';
import { digestOfFiles } from '../answers.ts';
import { type Contender, type Task, timedFromLaunch, type Trial } from '../contender.ts';
import { installDsbulk } from '../dsbulk.ts';

/** DSBulk has no server, so its times include its start. */
export async function dsbulk(port: number): Promise<Contender> {
  const javaHome = await findJavaHome();
  const jar = await installDsbulk(javaHome);
  const settings = [
    '-h',
    LOOPBACK,
    '-port',
    String(port),
    '-k',
    'tpch',
    '-t',
    'lineitem',
    '--driver.basic.request.page-size',
    '5000',
  ];

  const timed = (command: 'count' | 'unload', task: Task): Promise<Trial> =>
    inWorkspace(async (workspace) => {
      const files = join(workspace.folder, 'rows');
      const args = ['-jar', jar, command, ...settings, ...(command === 'unload' ? ['-url', files] : [])];
      const trial = await timedFromLaunch(async (onLaunch) => {
        const launched = await workspace.launch({ file: join(javaHome, 'bin/java'), args });
        onLaunch(launched.pid);
        if ((await launched.exited) !== 0) throw failure('DSBulk failed.', await launched.output());
        return [[/^\d+$/m.exec(await launched.output())?.[0] ?? '']];
      });
      return command === 'count' ? trial : { ...trial, rows: await digestOfFiles(join(files, '*'), task) };
    });

  return {
    name: 'DSBulk',
    run: async (task) =>
      task.name === 'count' ? timed('count', task) : task.kind === 'csv' ? timed('unload', task) : undefined,
  };
}
