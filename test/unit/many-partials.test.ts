import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, inject, it } from 'vitest';

const [PARTIALS, DESCRIPTORS] = inject('isThorough') ? [10_000, 1024] : [400, 256];

it(`reduces ${PARTIALS} partials of mixed decimal scales with ${DESCRIPTORS} descriptors`, async ({ annotate }) => {
  const script = join(import.meta.dirname, '../support/many-partials.ts');
  const limited = ['-c', `ulimit -n ${DESCRIPTORS} && exec "$@"`, 'sh', process.execPath, script, String(PARTIALS)];
  const { stdout } = await promisify(execFile)('sh', limited);
  await annotate(stdout);
  expect(Number(JSON.parse(stdout).total)).toBe((PARTIALS / 5) * 11.9375);
});
