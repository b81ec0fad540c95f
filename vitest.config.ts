import { defineConfig } from 'vitest/config';

const MINUTE = 60_000;

const project = (name: string, minutes: number, globalSetup: string[] = []) => ({
  test: {
    name,
    include: [`test/${name}/**/*.test.ts`],
    testTimeout: minutes * MINUTE,
    hookTimeout: 5 * MINUTE,
    globalSetup,
  },
});

export default defineConfig({
  test: {
    // Cassandra and LocalStack need cores of their own.
    maxWorkers: 2,
    projects: [
      project('unit', 1),
      project('integration', 3, ['test/support/start-cassandra.ts']),
      project('e2e', 4, ['test/support/start-cassandra.ts']),
    ],
  },
});
