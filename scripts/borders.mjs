// An ESLint rule: what each folder, and each package that ringscan depends on closely, may be imported by.
import { dirname, join, relative, sep } from 'node:path';

const ROOT = join(import.meta.dirname, '..');
const FRONTS = ['cli', 'serve', 'functions'];

/** A path is allowed to those that are listed for each of its prefixes, and to its own folder. The benchmark sees all. */
const IMPORTERS = {
  '@aws-': ['platform', 'functions', 'localstack', 'cli/demo'],
  '@smithy/': ['platform'],
  'aws-cdk-lib': ['infra', 'localstack'],
  '@duckdb/': ['core/sql', 'core/engine', 'core/files', 'core/sources/local', 'serve/jobs', 'serve/types'],
  'cassandra-driver': ['core/sources/cluster', 'core/write/writer', 'localstack'],
  'core/api/': ['index.ts', 'cli', 'serve'],
  'core/compute/': ['core/run', 'functions'],
  'core/diff/': ['functions', ...inCore('api', 'run')],
  'core/engine/': [
    ...FRONTS,
    'platform',
    ...inCore('api', 'compute', 'files', 'plan', 'run', 'sources/cache', 'sources/local', 'sources/source.ts', 'write'),
  ],
  'core/job/': [...FRONTS, 'infra', 'platform', ...inCore('api', 'compute', 'reports', 'run')],
  'core/plan/': [...FRONTS, 'infra', ...inCore('api', 'compute', 'job', 'reports', 'run', 'write')],
  'core/reports/': ['cli', 'functions', 'infra', 'core/run'],
  'core/run/': ['index.ts', ...FRONTS, 'platform', ...inCore('api', 'write')],
  'core/sources/backup/': ['cli', 'functions', 'platform', 'core/api', 'core/sources/cache'],
  'core/sources/cache/': ['cli', 'functions', 'infra', 'platform', 'core/api'],
  'core/sources/cluster/': ['cli', 'functions', 'infra', 'core/api', 'core/write'],
  'core/sql/': [...FRONTS, ...inCore('api', 'compute', 'engine', 'files', 'plan', 'reports', 'sources', 'write')],
  // DuckDB does not promise the format of these trees.
  'core/sql/syntax/': ['serve', ...inCore('sql', 'plan', 'api/changes', 'write/delete')],
  'core/sql/bound/': inCore('sql', 'engine', 'plan', 'sources'),
  'core/cql/': [
    ...FRONTS,
    ...inCore('api', 'compute', 'diff', 'engine', 'files', 'plan', 'reports', 'sources', 'sql', 'write'),
  ],
  'core/write/': ['index.ts', 'cli', 'core/api'],
  'cli/': [],
  'serve/': ['cli'],
  'functions/': ['infra', 'localstack'],
  'infra/': ['localstack'],
  'localstack/': ['cli'],
  'platform/': ['index.ts', ...FRONTS, 'infra', 'localstack'],
};

function inCore(...folders) {
  return folders.map((folder) => `core/${folder}`);
}

export const borders = {
  create: (context) => ({
    'ImportDeclaration, ImportExpression, ExportNamedDeclaration[source]'({ source }) {
      if (typeof source.value !== 'string') return;
      const pathOf = (file) => relative(ROOT, file).replaceAll(sep, '/');
      const own = pathOf(context.filename);
      const target = source.value.startsWith('.')
        ? pathOf(join(dirname(context.filename), source.value))
        : source.value;
      for (const [prefix, importers] of Object.entries(IMPORTERS)) {
        if (!target.startsWith(prefix) || [prefix, 'bench/', ...importers].some((each) => own.startsWith(each)))
          continue;
        context.report({ node: source, message: `${prefix} is only for: ${importers.join(', ') || 'itself'}.` });
      }
    },
  }),
};
