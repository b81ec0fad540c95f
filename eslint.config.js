import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';
import { noCircle } from './scripts/no-circle.mjs';

const OUTSIDE_CORE = ['@aws-*', 'aws-*', '**/cli/**', '**/functions/**', '**/infra/**', '**/localstack/**'];
const DUCKDB = ['@duckdb/*', '**/engine/**', '**/formats/**', '**/compute/**'];
const CLUSTER = ['cassandra-driver', '**/cluster/**'];
const BACKUP = ['**/backup/**'];

/** What each room must not import. docs/contributing.md says what the rooms are for. */
const BORDERS = {
  'core/**': OUTSIDE_CORE,
  'core/cql/**': [...OUTSIDE_CORE, ...DUCKDB, ...CLUSTER, ...BACKUP],
  'core/job/**': [...OUTSIDE_CORE, ...DUCKDB, ...CLUSTER, ...BACKUP, '**/cql/**'],
  'core/{compute,embedded,engine,formats,plan,remote,runner}/**': [...OUTSIDE_CORE, ...CLUSTER, ...BACKUP],
  'core/sources/*.ts': [...OUTSIDE_CORE, ...CLUSTER, ...BACKUP],
  'core/sources/cluster/**': [...OUTSIDE_CORE, ...BACKUP],
  'core/sources/backup/**': [...OUTSIDE_CORE, ...CLUSTER],
  'localstack/**': ['**/cli/**'],
};

export default defineConfig(
  { ignores: ['dist', 'cdk.out', 'test/release/fixtures'] },
  js.configs.recommended,
  typescript.configs.strict,
  {
    rules: {
      // noUncheckedIndexedAccess makes every index optional, also in loops bounded by the array's own length.
      '@typescript-eslint/no-non-null-assertion': 'off',
    },
  },
  {
    files: ['**/*.{js,mjs}'],
    languageOptions: { globals: { process: 'readonly', console: 'readonly', URL: 'readonly' } },
  },
  {
    files: ['core/**'],
    rules: {
      'no-console': 'error',
      'no-restricted-properties': ['error', { object: 'process', property: 'env' }],
    },
  },
  ...Object.entries(BORDERS).map(([room, patterns]) => ({
    files: [room],
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  })),
  {
    files: ['index.ts', '{bench,cli,core,functions,infra,localstack,platform}/**/*.ts'],
    plugins: { ringscan: { rules: { 'no-circle': noCircle } } },
    rules: { 'ringscan/no-circle': 'error' },
  },
);
