import { readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

const EXPORTED = [
  'java.base/java.lang.ref',
  'java.base/jdk.internal.misc',
  'java.base/jdk.internal.ref',
  'java.base/sun.nio.ch',
  'java.management.rmi/com.sun.jmx.remote.internal.rmi',
  'java.rmi/sun.rmi.registry',
  'java.rmi/sun.rmi.server',
  'java.sql/java.sql',
  'jdk.unsupported/sun.misc',
];

const OPENED = [
  'java.base/java.io',
  'java.base/java.lang',
  'java.base/java.lang.module',
  'java.base/java.lang.reflect',
  'java.base/java.math',
  'java.base/java.net',
  'java.base/java.nio',
  'java.base/java.nio.charset',
  'java.base/java.util',
  'java.base/java.util.concurrent',
  'java.base/java.util.concurrent.atomic',
  'java.base/jdk.internal.loader',
  'java.base/jdk.internal.math',
  'java.base/jdk.internal.module',
  'java.base/jdk.internal.ref',
  'java.base/jdk.internal.reflect',
  'java.base/jdk.internal.util.jar',
  'java.base/sun.nio.ch',
  'jdk.management/com.sun.management.internal',
];

const LOGBACK = `<configuration>
  <appender name="console" class="ch.qos.logback.core.ConsoleAppender">
    <encoder><pattern>%date{HH:mm:ss.SSS} %-5level %logger{0}: %message%n</pattern></encoder>
  </appender>
  <root level="WARN"><appender-ref ref="console"/></root>
</configuration>`;

export function systemProperties(properties: Record<string, string | number | boolean>): string[] {
  return Object.entries(properties).map(([name, value]) => `-D${name}=${value}`);
}

/** The options that the server and nodetool share. They keep the JVM's own files inside `folder`. */
export async function prepareJvm(jars: string, folder: string): Promise<string[]> {
  const logback = join(folder, 'logback.xml');
  await writeFile(logback, LOGBACK);
  return [
    '-classpath',
    join(jars, '*'),
    '-XX:-UsePerfData',
    ...EXPORTED.map((name) => `--add-exports=${name}=ALL-UNNAMED`),
    ...OPENED.map((name) => `--add-opens=${name}=ALL-UNNAMED`),
    ...systemProperties({ 'java.io.tmpdir': folder, 'jna.tmpdir': folder, 'logback.configurationFile': logback }),
  ];
}

/** Cassandra measures its objects with the jamm agent. */
export async function memoryAgent(jars: string): Promise<string> {
  const jamm = (await readdir(jars)).find((jar) => jar.startsWith('jamm-'))!;
  return `-javaagent:${join(jars, jamm)}`;
}
