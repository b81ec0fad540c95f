// Runs the cases of a folder of other projects' SSTables. Wrong rows fail it, as does a refusal without mayRefuse. See docs/contributing.md.
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { Command } from 'commander';
import { Connection } from '../../core/api/connection.ts';
import { JSON_TEXT } from '../../core/engine/vectors/read-values.ts';
import { nodePlatform } from '../../platform/node.ts';
import { differenceBetween, parseExactly } from './compare.ts';

/** What a refusal may say of sound files: that ringscan does not read their kind, or that they are not all there. */
const REFUSALS = ['UNSUPPORTED', 'NOT_FOUND'];
const ARGS = Object.fromEntries(
  ['splits', 'consistency', 'datacenter', 'keyspace', 'backup-name', 'schema'].map((name) => [
    name,
    { type: 'string' },
  ]),
);

const program = new Command('node test/conformance/sstables.ts')
  .argument('<folder>', 'it holds cases.jsonl')
  .option('--match <pattern>', 'run only the cases whose folder matches')
  .option('--refusals', 'print each refusal')
  .parse();
const [root] = program.args;
const flags = program.opts();

async function rowsOf({ folder, sql, args = [] }) {
  const { splits, schema, 'backup-name': name, ...options } = parseArgs({ args, options: ARGS }).values;
  const location = join(root, folder);
  // A case may name its schema from its own folder, or from that of all cases.
  const file = schema && [location, root].map((base) => resolve(base, schema)).find(existsSync);
  const backup = { location, name, schema: file ?? schema, coverageCheck: false };
  const connection = new Connection({ ...options, splits: splits && Number(splits), backup }, nodePlatform);
  try {
    const answer = await connection.runner.run({ sql, options: connection.defaults });
    const rows = (await Array.fromAsync(answer.rows(JSON_TEXT))).flat();
    await answer.dispose();
    return rows.map((row) => parseExactly(`[${row.map((value) => value ?? 'null').join()}]`));
  } finally {
    await connection.close();
  }
}

async function outcomeOf(each, expected) {
  try {
    const rows = await rowsOf(each);
    const difference = expected ? differenceBetween(rows, expected, false) : 'it must be refused';
    return difference ? { kind: 'wrong', detail: difference } : { kind: 'right' };
  } catch (error) {
    const detail = `${error.code}: ${error.message}`;
    const isRefusal =
      REFUSALS.includes(error.code) || (error.code === 'CORRUPT_DATA' && /does not fit/.test(detail) && !expected);
    return { kind: !isRefusal ? 'wrong' : each.mayRefuse ? 'right' : 'refused', detail };
  }
}

const counts = { right: 0, refused: 0, wrong: 0 };
for (const line of (await readFile(join(root, 'cases.jsonl'), 'utf8')).split('\n').filter((each) => each.trim())) {
  const each = JSON.parse(line);
  if (!new RegExp(flags.match ?? '').test(each.folder)) continue;
  const { kind, detail } = await outcomeOf(each, parseExactly(line).rows);
  counts[kind]++;
  if (kind !== 'right' || (detail && flags.refusals)) console.log(`${kind}: ${each.folder}: ${detail}`);
}
console.log(`SSTables of other projects: ${counts.right} right, ${counts.refused} refused, ${counts.wrong} wrong.`);
process.exitCode = counts.wrong + counts.refused > 0 || counts.right === 0 ? 1 : 0;
