import { TableText } from '../core/formats/table-text.ts';
import { formatBytes } from '../core/values/quantities.ts';
import type { Results } from './results.ts';

/** A table of each contender's figures on each task. */
export function summary(results: Results): string {
  const rows = results.tasks.flatMap((task) => {
    const floor = results.floorOf(task);
    return results
      .figures(task)
      .map(({ contender, seconds, least, most, cpuSeconds, peakMb, rowsRead = 0, bytesRead }) =>
        [
          task,
          contender,
          `${seconds.toFixed(2)} (${least.toFixed(2)}-${most.toFixed(2)})`,
          floor ? (seconds / floor.seconds).toFixed(3) : '-',
          cpuSeconds.toFixed(2),
          rowsRead > 1000 ? ((cpuSeconds / rowsRead) * 1e6).toFixed(2) : '-',
          peakMb.toFixed(0),
          bytesRead === undefined ? '-' : formatBytes(bytesRead),
        ].map((cell) => JSON.stringify(cell)),
      );
  });
  const table = new TableText(
    ['task', 'engine', 'seconds', '× floor', 'own CPU, s', 'µs a row read', 'peak MB', 'read'],
    rows,
  );
  return table.header() + table.body(rows) + table.footer();
}
