export interface Command {
  readonly file: string;
  readonly args: readonly string[];
  /** The whole environment; by default the caller's. `TMPDIR` is always the workspace. */
  readonly env?: NodeJS.ProcessEnv;
  /** By default the workspace. */
  readonly cwd?: string;
  /** How long the command gets between SIGTERM and SIGKILL. By default it is killed outright. */
  readonly graceSeconds?: number;
}

export type Request =
  { readonly kind: 'launch'; readonly command: Command; readonly logFile: string } | { readonly kind: 'keep' };

export type Report =
  | { readonly kind: 'opened'; readonly folder: string }
  | { readonly kind: 'launched'; readonly pid: number }
  | { readonly kind: 'failed'; readonly reason: string }
  | { readonly kind: 'exited'; readonly status: number | null };
