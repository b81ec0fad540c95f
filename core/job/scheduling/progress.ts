// How far a job has got, by the tallies that its lanes save.
import { mapConcurrently } from '../../concurrently.ts';
import type { JobFiles } from '../records/job-files.ts';
import type { Summary } from '../records/records.ts';
import { REQUESTS_AT_ONCE } from '../records/results.ts';
import { addUsage, NO_USAGE, type Usage } from '../records/usage.ts';
import { LANES_THAT_REPORT } from './lanes.ts';

export async function readProgress(files: JobFiles, summary: Summary): Promise<{ splits: number; usage: Usage }> {
  const first = { stage: 0, lanes: summary.lanes, splits: 0, usage: NO_USAGE };
  const { stage, lanes, ...before } = (summary.hasWaits && (await files.scanning.read())) || first;
  const { splits, usage } = await readTallies(files, stage, lanes);
  return { splits: Math.max(before.splits, 0) + splits, usage: addUsage(before.usage, usage) };
}

async function readTallies(files: JobFiles, stage: number, lanes: number): Promise<{ splits: number; usage: Usage }> {
  const sample = Array.from({ length: Math.min(lanes, LANES_THAT_REPORT) }, (_, lane) => lane);
  const tallies = (await mapConcurrently(sample, REQUESTS_AT_ONCE, (lane) => files.tally(lane, stage).read())).flatMap(
    (tally) => tally ?? [],
  );
  const scaled = (amount: number): number =>
    lanes === sample.length ? amount : Math.round((amount * lanes) / sample.length);
  const usage = Object.entries(tallies.map((tally) => tally.usage).reduce(addUsage, NO_USAGE));
  return {
    splits: scaled(tallies.reduce((sum, tally) => sum + tally.splits, 0)),
    usage: Object.fromEntries(usage.map(([key, amount]) => [key, scaled(amount)])) as Usage,
  };
}
