import { z } from 'zod';
import { type ClusterOptions, clusterOptionsSchema } from '../cassandra/cluster-options.ts';
import type { EmbeddedOptions } from '../embedded/embedded-runner.ts';
import { type QueryOptions, queryOptionsSchema } from '../plan/request.ts';

/** Where to connect, and the defaults for every query on the connection. */
export interface ConnectOptions extends ClusterOptions, QueryOptions, EmbeddedOptions {}

export const connectOptionsSchema = z.strictObject({
  ...clusterOptionsSchema.shape,
  ...queryOptionsSchema.shape,
  memoryMb: z.int().min(64).optional(),
  tempFolder: z.string().optional(),
});

export function queryOptionsOf(options: ConnectOptions): QueryOptions {
  return Object.fromEntries(Object.entries(options).filter(([key]) => key in queryOptionsSchema.shape));
}
