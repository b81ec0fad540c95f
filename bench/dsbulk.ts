import { installArtifact } from '../localstack/cassandra/jars.ts';

export const DSBULK_VERSION = '1.11.0';

/** The path of DSBulk's runnable jar. */
export function installDsbulk(javaHome: string): Promise<string> {
  const artifact = `com.datastax.oss:dsbulk-distribution:${DSBULK_VERSION}`;
  return installArtifact(`dsbulk-${DSBULK_VERSION}`, `DSBulk ${DSBULK_VERSION}`, artifact, javaHome);
}
