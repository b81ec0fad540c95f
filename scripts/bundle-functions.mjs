// Bundles the functions ahead of time, so that whoever deploys needs neither esbuild nor the AWS SDK.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const HANDLERS = ['api', 'reports-api', 'planner', 'scan', 'backup-scan', 'reducer', 'reporter', 'dead-letters'];
const FOLDER = 'dist/handlers';

rmSync(FOLDER, { recursive: true, force: true });
await build({
  entryPoints: HANDLERS.map((name) => `functions/${name}.ts`),
  outdir: FOLDER,
  outExtension: { '.js': '.mjs' },
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node24',
  mainFields: ['module', 'main'],
  // The construct adds the bindings of its functions' architecture. The driver loads kerberos only if asked to.
  external: ['@duckdb/node-bindings-*', '@antoniomuso/lz4-napi-*', 'kerberos'],
  // The CommonJS packages in the bundle call require.
  banner: {
    js: "import { createRequire as requireFor } from 'node:module'; const require = requireFor(import.meta.url);",
  },
  logLevel: 'warning',
});

// The lock file is not published, so what it knows of the bindings is kept beside the bundle.
const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
const bindings = ['x64', 'arm64'].map((cpu) => {
  const own = [`@duckdb/node-bindings-linux-${cpu}`, `@antoniomuso/lz4-napi-linux-${cpu}-gnu`].map((name) => {
    const { version, integrity } = packages[`node_modules/${name}`];
    return { name, version, integrity };
  });
  return [cpu, own];
});
writeFileSync(`${FOLDER}/bindings.json`, JSON.stringify(Object.fromEntries(bindings)));
