import { LOOPBACK } from '../host/ports.ts';
import { run } from '../host/run.ts';
import { inWorkspace } from '../host/workspace.ts';
import type { DaemonSettings } from './daemon.ts';
import { prepareJvm, systemProperties } from './jvm.ts';

export function runNodetool(settings: DaemonSettings, args: readonly string[]): Promise<string> {
  const where = ['--host', LOOPBACK, '--port', String(settings.jmxPort)];
  return runTool(settings, 'NodeTool', [...where, ...args], ['-Xmx128m', '-XX:TieredStopAtLevel=1']);
}

/** Runs one of the programs in Cassandra's `tools` package. */
export function runTool(
  { java, jars }: Pick<DaemonSettings, 'java' | 'jars'>,
  name: string,
  args: readonly string[],
  options: readonly string[] = [],
): Promise<string> {
  return inWorkspace(async (workspace) =>
    run(workspace, `${name} ${args.join(' ')}`, {
      file: java,
      args: [
        ...(await prepareJvm(jars, workspace.folder)),
        // nodetool appends every command to a history file in the home folder.
        ...systemProperties({ 'user.home': workspace.folder }),
        ...options,
        `org.apache.cassandra.tools.${name}`,
        ...args,
      ],
    }),
  );
}
