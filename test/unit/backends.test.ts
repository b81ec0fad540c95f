import { describe, expect, it } from 'vitest';
import { backendOfHost, backendOfServer, BACKENDS } from '../../core/sources/cluster/connection/backends.ts';

describe('a host name', () => {
  it.each([
    ['shop.cassandra.cosmos.azure.com', 'cosmos'],
    ['Shop.Cassandra.CosmosDB.Azure.com:10350', 'cosmos'],
    ['cassandra.eu-west-1.amazonaws.com', 'keyspaces'],
    ['cassandra-fips.us-east-1.amazonaws.com:9142', 'keyspaces'],
    ['cassandra.cn-north-1.amazonaws.com.cn', 'keyspaces'],
    ['cassandra.us-east-1.api.aws', 'keyspaces'],
    ['vpce-0a1b.cassandra.us-east-1.vpce.amazonaws.com', 'keyspaces'],
  ])('%s means %s', (host, backend) => {
    expect(backendOfHost(host)).toBe(backend);
  });

  it.each([
    '10.0.0.1',
    'cassandra.internal',
    'ec2-10-0-0-1.compute-1.amazonaws.com',
    'my-cassandra.eu-west-1.amazonaws.com',
    'shop.cassandra.cosmos.azure.com.example.test',
  ])('%s settles nothing', (host) => {
    expect(backendOfHost(host)).toBeUndefined();
  });
});

describe("a server's own row", () => {
  it.each([
    [{ cluster_name: 'Amazon Keyspaces' }, 'keyspaces'],
    [{ partitioner: 'com.amazonaws.cassandra.DefaultPartitioner' }, 'keyspaces'],
    [{ release_version: '3.0.8', supported_features: '' }, 'scylla'],
    [{ release_version: '5.0.9' }, 'cassandra'],
  ])('%j means %s', (local, name) => {
    expect(backendOfServer(local, undefined)).toBe(BACKENDS[name]);
  });

  it('gives way to a backend that is named', () => {
    expect(backendOfServer({ cluster_name: 'Amazon Keyspaces' }, 'cassandra').name).toBe('cassandra');
  });

  it.each([
    ['3.11.17', false],
    ['4.0.13', false],
    ['4.1.10', true],
  ])('of version %s says whether IN can filter: %s', (version, filtersWithIn) => {
    expect(backendOfServer({ release_version: version }, undefined)).toMatchObject({ filtersWithIn });
  });
});

it('reaches each hosted service on its own port, with TLS', () => {
  expect(BACKENDS.cosmos).toMatchObject({ port: 10_350, tls: true });
  expect(BACKENDS.keyspaces).toMatchObject({ port: 9142, tls: true });
});

it('looks inside a paging state only on Cassandra', () => {
  expect(Object.values(BACKENDS).filter(({ pagesByPosition }) => pagesByPosition)).toEqual([BACKENDS.cassandra]);
});
