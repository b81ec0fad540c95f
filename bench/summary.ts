import { TableText } from '../core/formats/table-text.ts';
import type { Trial } from './contender.ts';

/** Tasks that read no pages of their own kind are set against another's floor. */
const FLOOR_OF: Readonly<Record<string, string>> = { 'export-parquet': 'export-csv', 'q1-on-snapshot': 'q1' };

function median(trials: readonly Trial[], figure: (trial: Trial) => number): number {
  const sorted = trials.map(figure).sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
}

/** A table of each contender's trials on each task. */
export function summary(results: ReadonlyMap<string, ReadonlyMap<string, readonly Trial[]>>): string {
  const rows = [...results].flatMap(([task, byContender]) =>
    [...byContender].map(([contender, trials]) => {
      const floor = results.get(FLOOR_OF[task] ?? task)?.get('floor');
      const times = trials.map(({ seconds }) => seconds);
      const seconds = median(trials, (trial) => trial.seconds);
      const cpu = median(trials, ({ cpuSeconds }) => cpuSeconds);
      const rowsRead = trials[0]!.rowsRead ?? 0;
      return [
        task,
        contender,
        `${seconds.toFixed(2)} (${Math.min(...times).toFixed(2)}-${Math.max(...times).toFixed(2)})`,
        floor ? (seconds / median(floor, (trial) => trial.seconds)).toFixed(2) : '-',
        cpu.toFixed(2),
        rowsRead > 1000 ? ((cpu / rowsRead) * 1e6).toFixed(2) : '-',
        median(trials, ({ peakMb }) => peakMb).toFixed(0),
      ].map((cell) => JSON.stringify(cell));
    }),
  );
  const table = new TableText(['task', 'engine', 'seconds', '× floor', 'own CPU, s', 'µs a row read', 'peak MB'], rows);
  return table.header() + table.body(rows) + table.footer();
}
