import { LOOPBACK } from '../host/ports.ts';
import { run } from '../host/run.ts';
import { inWorkspace } from '../host/workspace.ts';
import type { DaemonSettings } from './daemon.ts';
import { prepareJvm, systemProperties } from './jvm.ts';

export async function runNodetool({ java, jars, jmxPort }: DaemonSettings, args: readonly string[]): Promise<string> {
  return inWorkspace(async (workspace) =>
    run(workspace, `nodetool ${args.join(' ')}`, {
      file: java,
      args: [
        ...(await prepareJvm(jars, workspace.folder)),
        // It appends every command to a history file in the home folder.
        ...systemProperties({ 'user.home': workspace.folder }),
        '-Xmx128m',
        '-XX:TieredStopAtLevel=1',
        'org.apache.cassandra.tools.NodeTool',
        ...['--host', LOOPBACK, '--port', String(jmxPort)],
        ...args,
      ],
    }),
  );
}
