import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { RingscanError } from '../../core/errors.ts';
import { cached } from '../host/cache.ts';
import { MissingProgram, onPath } from '../host/programs.ts';
import { run } from '../host/run.ts';
import type { Workspace } from '../host/workspace.ts';

const PLUGIN = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1';

/** Each artifact is `group:name:version`. */
function pom(artifacts: readonly string[]): string {
  const dependencies = artifacts.map((artifact) => {
    const [group, name, version] = artifact.split(':');
    return `<dependency><groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version></dependency>`;
  });
  return `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>ringscan</groupId>
  <artifactId>local</artifactId>
  <version>1</version>
  <dependencies>${dependencies.join('')}</dependencies>
</project>`;
}

/** The folder of `cassandra-all` and its runtime dependencies, which together are the whole server. */
export async function installJars(version: string, javaHome: string): Promise<string> {
  if (!/^\d+\.\d+[\w.-]*$/.test(version)) {
    throw new RingscanError('USAGE', `"${version}" is not a Cassandra version: give one such as 5.0.9.`);
  }
  return installArtifacts(
    `cassandra-${version}`,
    `Cassandra ${version}`,
    [`org.apache.cassandra:cassandra-all:${version}`],
    javaHome,
  );
}

/** A folder of Maven artifacts and their runtime dependencies. */
export function installArtifacts(
  name: string,
  title: string,
  artifacts: readonly string[],
  javaHome: string,
): Promise<string> {
  return cached({
    name,
    title,
    inputs: [pom(artifacts)],
    async install(target, workspace) {
      await writeFile(join(workspace.folder, 'pom.xml'), pom(artifacts));
      await download(title, ['-DincludeScope=runtime', `${PLUGIN}:copy-dependencies`], target, workspace, javaHome);
    },
  });
}

/** The file of one artifact, `group:name:version` with `:type` if it is no jar, without its dependencies. */
export async function installArtifact(
  name: string,
  title: string,
  artifact: string,
  javaHome: string,
): Promise<string> {
  const folder = await cached({
    name,
    title,
    inputs: [artifact],
    install: (target, workspace) =>
      download(title, [`-Dartifact=${artifact}`, `${PLUGIN}:copy`], target, workspace, javaHome),
  });
  const [, base, version, type = 'jar'] = artifact.split(':');
  return join(folder, `${base}-${version}.${type}`);
}

async function download(
  title: string,
  goal: readonly string[],
  target: string,
  workspace: Workspace,
  javaHome: string,
): Promise<void> {
  const [maven] = onPath('mvn');
  if (!maven) throw new MissingProgram(`Downloading ${title} needs Maven: install it and put mvn on the PATH.`);
  await run(workspace, `Downloading ${title} with Maven`, {
    file: maven,
    args: [
      '--batch-mode',
      '--quiet',
      // Maven does not lock its shared repository, so two installs at once could damage it.
      `-Dmaven.repo.local=${join(workspace.folder, 'repository')}`,
      `-DoutputDirectory=${target}`,
      ...goal,
    ],
    env: { ...process.env, JAVA_HOME: javaHome },
  });
}
