import { join } from 'node:path';
import { findMaven } from '../localstack/cassandra/jars.ts';
import { cached } from '../localstack/host/cache.ts';
import { run } from '../localstack/host/run.ts';

export const DSBULK_VERSION = '1.11.0';

/** The path of DSBulk's runnable jar. */
export async function installDsbulk(javaHome: string): Promise<string> {
  const artifact = `com.datastax.oss:dsbulk-distribution:${DSBULK_VERSION}`;
  const folder = await cached({
    name: `dsbulk-${DSBULK_VERSION}`,
    title: `DSBulk ${DSBULK_VERSION}`,
    inputs: [artifact],
    async install(target, workspace) {
      await run(workspace, 'Downloading DSBulk with Maven', {
        file: findMaven(),
        args: [
          '--batch-mode',
          '--quiet',
          `-Dmaven.repo.local=${join(workspace.folder, 'repository')}`,
          `-Dartifact=${artifact}`,
          `-DoutputDirectory=${target}`,
          'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy',
        ],
        env: { ...process.env, JAVA_HOME: javaHome },
      });
    },
  });
  return join(folder, `dsbulk-distribution-${DSBULK_VERSION}.jar`);
}
