import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { loadSampleData } from '../../localstack/sample/sample-data.ts';
import { node } from '../support/cassandra.ts';

const ROOT = join(import.meta.dirname, '../..');
const PAGES = ['README.md', 'docs/library.md', 'docs/spark.md'];
const run = promisify(execFile);
const folder = mkdtempSync(join(tmpdir(), 'docs-test-'));
const programOf = (page) => join(folder, `${page.replace(/\W/g, '_')}.mts`);

/** A page's snippets as one program on the test's node, in which each `// =>` is checked. */
function program(page) {
  const snippets = [...readFileSync(join(ROOT, page), 'utf8').matchAll(/^```ts\n([^]*?)^```/gm)]
    .map(([, code]) => code)
    .join('\n');
  const checked = snippets
    .replace("from 'ringscan'", `from ${JSON.stringify(join(ROOT, 'index.ts'))}`)
    .replace('connect({', `connect({ port: ${node.port},`)
    .replace(/^(.*); \/\/ => (.*)$/gm, 'assert.deepEqual<unknown>($1, $2);');
  return `import assert from 'node:assert/strict';\n${checked}`;
}

beforeAll(async () => {
  for (const page of PAGES) writeFileSync(programOf(page), program(page));
  await loadSampleData({ ...node, datacenter: 'datacenter1' }, 8);
});
afterAll(() => rmSync(folder, { recursive: true }));

it.each(PAGES)('gives the values that %s shows', async (page) => {
  expect(program(page)).toContain('assert.deepEqual');
  await run(process.execPath, [programOf(page)]);
});

it('type-checks the snippets, with the column names of a typed Frame', async () => {
  const compilerOptions = {
    rewriteRelativeImportExtensions: false,
    allowImportingTsExtensions: true,
    typeRoots: [join(ROOT, 'node_modules/@types')],
  };
  writeFileSync(
    join(folder, 'tsconfig.json'),
    JSON.stringify({
      extends: join(ROOT, 'tsconfig.json'),
      compilerOptions,
      include: ['*.mts', join(ROOT, 'core/**/*.d.ts')],
    }),
  );
  const tsc = run(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc'), '--project', folder]);
  expect((await tsc.catch((error) => error)).stdout).toBe('');
});
