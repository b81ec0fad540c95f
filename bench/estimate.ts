// Estimates the time and cost of an aggregate on AWS. docs/performance.md says where each assumption comes from.
import { Command } from 'commander';
import { costOf, LIST_PRICES } from '../core/job/status.ts';
import { splitCount } from '../core/sources/splitting.ts';

const BYTES_PER_ROW = 156;
const SPLITS_PER_NODE = 4;
const FUNCTION_GB = 1769 / 1024;
/** An event source starts with this many functions, and adds this many a second. */
const RAMP = 5;
/** A split's requests to S3 and SQS, during which its lane reads nothing. */
const SECONDS_PER_SPLIT = 0.3;
/** Cold starts, the planner and the reducer, which also spends a little on each split's partial. */
const FIXED_SECONDS = 4;
const REDUCER_SECONDS_PER_SPLIT = 0.003;

const flags = new Command('npm run bench:estimate --')
  .option('--gb <size...>', "the table's size", ['1', '100', '10000'])
  .option('--nodes <count...>', 'the nodes of the cluster, for each size', ['3', '12', '100'])
  .option('--rows-per-second <rate>', 'what one node serves', Number, 320_000)
  .option('--cpu <microseconds>', "ringscan's own CPU for a row", Number, 0.59)
  .parse()
  .opts<{ gb: string[]; nodes: string[]; rowsPerSecond: number; cpu: number }>();

function estimate(gb: number, nodes: number, splitsPerFunction: number): { seconds: number; dollars: number } {
  const rows = (gb * 1e9) / BYTES_PER_ROW;
  const lanes = nodes * SPLITS_PER_NODE;
  const splits = splitCount(gb * 1e9, { concurrency: lanes });
  // A lane goes at its share of a node's rate, or of its function's one core.
  const rowsPerSecond = Math.min(flags.rowsPerSecond / SPLITS_PER_NODE, 1e6 / flags.cpu / splitsPerFunction);
  const functionSeconds = (rows / rowsPerSecond + splits * SECONDS_PER_SPLIT) / splitsPerFunction;
  const functions = Math.min(lanes, splits) / splitsPerFunction;
  const lostToRamp = Math.max(functions - RAMP, 0) ** 2 / (2 * RAMP) / functions;
  const otherSeconds = FIXED_SECONDS + splits * REDUCER_SECONDS_PER_SPLIT;
  const gbSeconds = (functionSeconds + otherSeconds) * FUNCTION_GB;
  return {
    seconds: functionSeconds / functions + lostToRamp + otherSeconds,
    dollars: costOf({ tasks: splits + 1, parts: splits + 1, gbSeconds }, LIST_PRICES).dollars,
  };
}

console.table(
  flags.gb.map(Number).map((gb, index) => {
    const nodes = Number(flags.nodes[index] ?? flags.nodes.at(-1));
    const [shared, alone] = [estimate(gb, nodes, 4), estimate(gb, nodes, 1)];
    return {
      GB: gb,
      nodes,
      splits: splitCount(gb * 1e9, { concurrency: nodes * SPLITS_PER_NODE }),
      'seconds, 4 splits a function': Math.round(shared.seconds),
      'dollars, 4': shared.dollars,
      'seconds, 1': Math.round(alone.seconds),
      'dollars, 1': alone.dollars,
    };
  }),
);
