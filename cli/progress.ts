import { fstatSync } from 'node:fs';
import type { RunOptions } from '../core/runner/runner.ts';
import { type Advance, progressLine } from './progress-line.ts';
import { showStatus } from './terminal.ts';

const QUIET_MS = 500;
const REDRAW_MS = 200;

/** Draws what `work` reports once it proves long, and erases it at the end. A count that falls starts a new stage. */
export async function withProgress<T>(work: (report?: (advance: Advance) => void) => Promise<T>): Promise<T> {
  if (!isWatched()) return work();
  const started = performance.now();
  let stageStarted = started;
  let latest: Advance | undefined;
  const timer = setInterval(() => {
    const now = performance.now();
    if (latest && now - started > QUIET_MS)
      showStatus(progressLine(latest, (now - stageStarted) / 1000, process.stderr.columns || 80));
  }, REDRAW_MS);
  try {
    return await work((advance) => {
      if (latest && advance.rows < latest.rows) stageStarted = performance.now();
      latest = advance;
    });
  } finally {
    clearInterval(timer);
    showStatus();
  }
}

export function withJobProgress<T>(work: (onProgress: RunOptions['onProgress']) => Promise<T>): Promise<T> {
  return withProgress((report) =>
    work(
      report &&
        (({ splitsDone, splits, rowsRead }) =>
          report({ label: `${splitsDone}/${splits} splits`, rows: rowsRead, share: splitsDone / (splits || 1) })),
    ),
  );
}

/** At the end of a pipe may be a pager, which has the screen. */
function isWatched(): boolean {
  return process.stderr.isTTY && process.env.TERM !== 'dumb' && !fstatSync(process.stdout.fd).isFIFO();
}
