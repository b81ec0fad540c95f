import { afterAll, beforeAll, inject } from 'vitest';
import { connect } from '../../index.ts';
import { adminClient, createKeyspace, runCql } from './admin.ts';

export const node = inject('cassandra');
export const where = { hosts: [node.host], port: node.port };

/** Gives a test file a fresh keyspace made by `script`, a stock client `admin` and a connection `rs`, both using it. */
export function useKeyspace(keyspace, script = '') {
  const context = {};
  beforeAll(async () => {
    context.admin = await adminClient(node);
    await createKeyspace(context.admin, keyspace);
    await runCql(context.admin, `USE ${keyspace};\n${script}`);
    context.rs = await connect({ ...where, keyspace });
  });
  afterAll(async () => {
    await context.rs?.close();
    await context.admin?.shutdown();
  });
  return context;
}
