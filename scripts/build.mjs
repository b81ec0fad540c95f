import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

rmSync('dist', { recursive: true, force: true });
const { status } = spawnSync(process.execPath, [tsc, '--project', 'tsconfig.build.json'], { stdio: 'inherit' });
if (status !== 0) process.exit(1);
await import('./bundle-program.mjs');
await import('./bundle-functions.mjs');
cpSync('localstack/sample/snapshot', 'dist/localstack/sample/snapshot', { recursive: true });
writeFileSync('dist/cli/bin.cjs', "#!/usr/bin/env node\nrequire('./thread-pool.cjs');\nimport('./main.js');\n");
for (const file of ['bin.cjs', 'main.js']) chmodSync(`dist/cli/${file}`, 0o755);
writeFileSync('dist/.built', '');
