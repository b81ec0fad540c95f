/** docs/serve.md states these. */
export const LIMITS = {
  connections: 100,
  jobs: 4,
  idleSeconds: 1800,
  loginSeconds: 10,
  lookups: 16,
  cached: 8,
  /** Of all connections. Past it, each can still have one. */
  cursors: 128,
  /** Of a message, before and after the client has logged in. */
  loginBytes: 10_000,
  messageBytes: 4 * 1024 * 1024,
  /** For the temporary tables of all connections. `--memory` sets it. */
  temporaryBytes: 1024 * 1024 * 1024,
  /** For each connection. */
  statements: 1000,
  statementBytes: 16 * 1024 * 1024,
  portals: 32,
  temporaries: 100,
  savepoints: 1000,
  settings: 120,
  /** For each query that the catalog answers. */
  catalogSeconds: 10,
  catalogRows: 500_000,
};

export type Limits = Readonly<typeof LIMITS>;
