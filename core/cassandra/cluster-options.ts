import { z } from 'zod';

// prettier-ignore
export const CONSISTENCY_LEVELS = [
  'ONE', 'TWO', 'THREE', 'QUORUM', 'ALL', 'LOCAL_ONE', 'LOCAL_QUORUM', 'EACH_QUORUM',
] as const;

export type Consistency = (typeof CONSISTENCY_LEVELS)[number];

export const consistencySchema = z.preprocess(
  (level) => (typeof level === 'string' ? level.toUpperCase() : level),
  z.enum(CONSISTENCY_LEVELS),
);

export interface TlsOptions {
  /** The certificates to trust, in PEM form. Without them, Node's own are trusted. */
  readonly ca?: string;
}

export interface ClusterOptions {
  /** Names or addresses, each with an optional `:port`. Default `127.0.0.1`. */
  readonly hosts?: readonly string[];
  /** Default 9042. */
  readonly port?: number;
  /** Needed only if the cluster has several. */
  readonly datacenter?: string;
  readonly username?: string;
  readonly password?: string;
  readonly tls?: boolean | TlsOptions;
}

export const clusterOptionsSchema = z.strictObject({
  hosts: z.array(z.string().min(1)).min(1).optional(),
  port: z.int().min(1).max(65_535).optional(),
  datacenter: z.string().optional(),
  username: z.string().optional(),
  password: z.string().optional(),
  tls: z.union([z.boolean(), z.strictObject({ ca: z.string().optional() })]).optional(),
});
