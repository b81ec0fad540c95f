import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';
import { sayNotRun } from './test/support/not-run.ts';

const MINUTE = 60_000;

/** `npm test` leaves these to `npm run test:all` and CI, so that it ends within fifteen minutes. */
const SLOW = [
  'test/e2e/{batch,faults,later-stages}.test.ts',
  'test/integration/{cache,fewer-rows,habits,histories,inside-backups,round-trip,tpc}.test.ts',
  'test/integration/changes/{random-tables,restore,resume,two-clusters,unmatched}.test.ts',
  'test/integration/diff/{diff,two-clusters}.test.ts',
  'test/integration/faults/{changed-query,fault-mix,resume,services,strict-node}.test.ts',
  'test/integration/serve/{clients,postgres}.test.ts',
  'test/release/stack.test.ts',
  'test/unit/workbooks/other-programs.test.ts',
];

const skipsSlow = process.env.SLOW_TESTS === 'no';
if (skipsSlow) sayNotRun('the slow test files, which `npm run test:all` adds.');

const project = (name: string, minutes: number, globalSetup: string[] = [], more = {}) => ({
  test: {
    name,
    include: [`test/${name}/**/*.test.ts`],
    exclude: skipsSlow ? SLOW : [],
    testTimeout: minutes * MINUTE,
    hookTimeout: 5 * MINUTE,
    globalSetup,
    // CDK's own check of each template only warns, and takes seconds to load. A test runs cfn-lint.
    env: { CDK_VALIDATION: 'false' },
    ...more,
  },
});

/** The e2e files go by name, which puts last those that look back on the others: reports and roles. */
class Sequencer extends BaseSequencer {
  override async sort(files) {
    const name = (file) => (file.project.name === 'e2e' ? file.moduleId : '');
    return (await super.sort(files)).sort((a, b) => name(a).localeCompare(name(b)));
  }
}

export default defineConfig({
  test: {
    // Cassandra and LocalStack need cores of their own.
    maxWorkers: 2,
    sequence: { sequencer: Sequencer },
    projects: [
      project('unit', 1),
      project('integration', 3, ['test/support/start-cassandra.ts']),
      project('release', 3, ['test/support/start-cassandra.ts', 'test/release/support/load-tables.ts']),
      // Its functions have short timeouts and its tests kill them, so it runs alone, a file at a time.
      project('e2e', 4, ['test/support/start-cassandra.ts', 'test/e2e/support/deploy.ts'], {
        maxWorkers: 1,
        sequence: { groupOrder: 1 },
      }),
    ],
  },
});
