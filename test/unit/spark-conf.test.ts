import { expect, it } from 'vitest';
import { resolveOptions } from '../../core/api/options.ts';

function resolve(settings, options = {}) {
  const warnings = [];
  const conf = Object.fromEntries(Object.entries(settings).map(([name, value]) => [`spark.cassandra.${name}`, value]));
  return { options: resolveOptions({ conf, ...options }, { warn: (message) => warnings.push(message) }), warnings };
}

it("takes the settings of Cosmos DB's Spark guide", () => {
  expect(
    resolve({
      'connection.host': 'a, b',
      'connection.port': '10350',
      'connection.ssl.enabled': 'true',
      'auth.username': 'user',
      'auth.password': 'secret',
      'connection.factory': 'com.microsoft.azure.cosmosdb.cassandra.CosmosDbConnectionFactory',
      'output.batch.size.rows': '1',
      'connection.connections_per_executor_max': '10',
      'output.concurrent.writes': 1000,
      'concurrent.reads': '512',
      'output.batch.grouping.buffer.size': '1000',
      'connection.keep_alive_ms': '600000000',
    }),
  ).toEqual({
    warnings: [],
    options: {
      hosts: ['a', 'b'],
      port: 10_350,
      tls: true,
      username: 'user',
      password: 'secret',
      backend: 'cosmos',
      connectionsPerHost: 10,
      concurrency: 32,
      keepAliveMs: 30_000,
      write: { batchRows: 1, concurrentWrites: 1000, batchBuffer: 1000 },
    },
  });
});

it('takes old and new spellings alike, and lets other options win', () => {
  const settings = {
    'input.fetch.size_in_rows': 10,
    'input.split.sizeInMB': 16,
    'input.consistency.level': 'quorum',
    'connection.port': 1,
  };
  expect(resolve(settings, { port: 2 }).options).toMatchObject({
    pageSize: 10,
    splitSizeMb: 16,
    consistency: 'QUORUM',
    port: 2,
  });
});

it('reports a setting with no meaning once, without its value', () => {
  const settings = { 'connection.ssl.trustStore.password': 'secret' };
  expect([resolve(settings).warnings, resolve(settings).warnings]).toEqual([
    [expect.stringMatching(/^The setting \S+trustStore\.password has no meaning[^"]*ignored\.$/)],
    [],
  ]);
});

it('names a setting whose value is bad', () => {
  expect(() => resolve({ 'connection.port': 'high' })).toThrow(/spark\.cassandra\.connection\.port/);
});
