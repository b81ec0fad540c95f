import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { inEachInstallation, MissingProgram, onPath, probe } from '../host/programs.ts';

const SUPPORTED_VERSIONS = [11, 17];

function candidates(): string[] {
  const { JAVA_HOME } = process.env;
  return [
    ...(JAVA_HOME ? [resolve(JAVA_HOME, 'bin/java')] : []),
    ...onPath('java'),
    ...['/usr/lib/jvm', '/usr/java', join(homedir(), '.sdkman/candidates/java'), join(homedir(), '.jdks')].flatMap(
      (root) => inEachInstallation(root, 'bin/java'),
    ),
    ...['/Library/Java/JavaVirtualMachines', join(homedir(), 'Library/Java/JavaVirtualMachines')].flatMap((root) =>
      inEachInstallation(root, 'Contents/Home/bin/java'),
    ),
    ...['/opt/homebrew/opt', '/usr/local/opt'].flatMap((root) => inEachInstallation(root, 'bin/java')),
  ];
}

/** The home folder of the first Java that Cassandra, or another `user` of these versions, runs on. */
export async function findJavaHome(
  programs = candidates(),
  user = 'Cassandra',
  supported = SUPPORTED_VERSIONS,
): Promise<string> {
  for (const program of programs) {
    const settings = await probe(program, ['-XshowSettings:properties', '-version']);
    const version = Number(/java\.specification\.version = (.+)/.exec(settings)?.[1]);
    const home = /java\.home = (.+)/.exec(settings)?.[1];
    if (home && supported.includes(version)) return home;
  }
  const versions = supported.join(' or ');
  throw new MissingProgram(`${user} needs Java ${versions}: install one, or point JAVA_HOME at it.`);
}
