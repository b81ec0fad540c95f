// The real cqlsh and DSBulk, to write the files that their users have.
import { join } from 'node:path';
import { installDsbulk } from '../../bench/dsbulk.ts';
import { findJavaHome } from '../../localstack/cassandra/java.ts';
import { run } from '../../localstack/host/run.ts';
import { inWorkspace } from '../../localstack/host/workspace.ts';
import { installEnvironment, pythonOf } from '../../localstack/python/environments.ts';

export async function cqlsh({ host, port }, statements) {
  const python = pythonOf(await installEnvironment('cqlsh', 'cqlsh', import.meta.dirname));
  return inWorkspace((workspace) =>
    run(workspace, 'cqlsh', {
      file: python,
      args: ['-m', 'cqlshlib', host, String(port), '--request-timeout', '60', '--execute', statements.join('; ')],
      env: { HOME: workspace.folder, LC_ALL: 'C.UTF-8', TZ: 'UTC' },
    }),
  );
}

export async function dsbulkUnload({ host, port }, settings) {
  const javaHome = await findJavaHome();
  const jar = await installDsbulk(javaHome);
  const quickStart = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];
  return inWorkspace((workspace) =>
    run(workspace, 'DSBulk', {
      file: join(javaHome, 'bin/java'),
      args: [
        ...[...quickStart, '-jar', jar, 'unload', '-h', host, '-port', String(port)],
        ...['-logDir', workspace.folder, ...settings],
      ],
    }),
  );
}
