import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { RingscanError } from '../../core/errors.ts';
import { cached } from '../host/cache.ts';
import { onPath } from '../host/programs.ts';
import { run } from '../host/run.ts';

const COPY_DEPENDENCIES = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';

function pom(version: string): string {
  return `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>ringscan</groupId>
  <artifactId>local-cassandra</artifactId>
  <version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.cassandra</groupId>
      <artifactId>cassandra-all</artifactId>
      <version>${version}</version>
    </dependency>
  </dependencies>
</project>`;
}

/** The folder of `cassandra-all` and its runtime dependencies, which together are the whole server. */
export async function installJars(version: string, javaHome: string): Promise<string> {
  if (!/^\d+\.\d+[\w.-]*$/.test(version)) {
    throw new RingscanError('USAGE', `"${version}" is not a Cassandra version: give one such as 5.0.9.`);
  }
  return cached({
    name: `cassandra-${version}`,
    title: `Cassandra ${version}`,
    inputs: [pom(version)],
    async install(target, workspace) {
      await writeFile(join(workspace.folder, 'pom.xml'), pom(version));
      await run(workspace, `Downloading Cassandra ${version} with Maven`, {
        file: findMaven(),
        args: [
          '--batch-mode',
          '--quiet',
          // Maven does not lock its shared repository, so two installs at once could damage it.
          `-Dmaven.repo.local=${join(workspace.folder, 'repository')}`,
          `-DoutputDirectory=${target}`,
          '-DincludeScope=runtime',
          COPY_DEPENDENCIES,
        ],
        env: { ...process.env, JAVA_HOME: javaHome },
      });
    },
  });
}

export function findMaven(): string {
  const [maven] = onPath('mvn');
  if (maven) return maven;
  throw new RingscanError('SETUP', 'Downloading Cassandra needs Maven: install it and put mvn on the PATH.');
}
