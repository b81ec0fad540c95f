import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import stringWidth from 'string-width';
import { beforeAll, expect, it } from 'vitest';
import { node, useKeyspace } from '../support/cassandra.ts';
import { home, runCli } from '../support/cli.ts';
import { openTerminal } from '../support/terminal.ts';

const context = useKeyspace('terminal', 'CREATE TABLE t (k int PRIMARY KEY, id uuid, note text);');
const env = { RINGSCAN_PORT: String(node.port), RINGSCAN_KEYSPACE: 'terminal' };
const WIDE = "SELECT k, repeat('漢字', 30) AS a, NULL AS b, 1e9 AS c, 1e9 AS d, 1e9 AS e FROM t ORDER BY k";

beforeAll(() => context.rs.fromRows(Array.from({ length: 150 }, (_, k) => ({ k }))).saveTo('t'));

it('fits a table to the window, and says what it leaves out', async () => {
  const { text, raw } = await openTerminal(['query', WIDE], { env, columns: 50 }).ended();
  const lines = text.split('\n').filter((line) => /^[│┌├└]/.test(line));
  expect(new Set(lines.map((line) => stringWidth(line))).size).toBe(1);
  expect(stringWidth(lines[0])).toBeLessThanOrEqual(50);
  expect(text).toMatch(/漢字?… [^]*Showing 100 of 150 rows and 4 of 6 columns/);
  expect(raw).toContain('\x1b[2mNULL');
});

it('shows progress on a terminal and erases it, with no colour under NO_COLOR', async () => {
  const slowly = ['--max-rows-per-second', '100', '--splits', '10', '--concurrency', '1'];
  const { raw } = await openTerminal(['query', 'FROM t', ...slowly], { env: { ...env, NO_COLOR: '1' } }).ended();
  expect(raw).toMatch(/█+░+ \d+\/10 splits +\d+ rows +\d+ rows\/s +\d+ s left/);
  expect(raw).toContain('\r\x1b[K┌');
  expect(raw.replaceAll('\x1b[K', '')).not.toContain('\x1b');
});

it('cuts nothing and shows no progress in a pipe, and ends quietly when its reader leaves', async () => {
  const sql = `SELECT *, repeat('x', 2000) FROM (${WIDE})`;
  const { text } = await openTerminal(['query', sql], { env, columns: 50, then: '| head -n 120' }).ended();
  expect(text.trimEnd().split('\n')).toHaveLength(120);
  expect(text).toContain('漢字'.repeat(30));
});

it('lets no format send a control character to a terminal', async () => {
  const { raw } = await openTerminal(['query', "SELECT chr(27) || '[2J' AS a", '--format', 'csv'], { env }).ended();
  expect(raw).toContain('a\r\n\\u001b[2J\r\n');
});

it('takes SQL from a file as Windows saves it, or from standard input', async () => {
  const sql = '-- A sum.\r\nSELECT ?::INT + ?::INT AS n;\r\n';
  writeFileSync(join(home, 'q.sql'), Buffer.from(`\ufeff${sql}`, 'utf16le'));
  const args = ['query', '--format=csv', '--param', '1', '2'];
  const runs = await Promise.all([runCli([...args, '--file', 'q.sql'], { env }), runCli(args, { env, input: sql })]);
  expect(runs.map(({ stdout }) => stdout)).toEqual(['n\n3\n', 'n\n3\n']);
});

it.each([
  ['FROM t WHERE k > 1 ALLOW FILTERING;', 'Leave out ALLOW FILTERING'],
  ['SELECT `note` FROM t', 'not backticks: write "note"'],
  ['FROM t WHERE note = "it\'s"', "use single quotes: 'it''s'"],
  ['FROM t WHERE note IN (\'a\', "b")', "use single quotes: 'b'"],
  ['FROM t WHERE id = 6ba7b810-9dad-11d1-80b4-00c04fd430c8', "write '6ba7b810-9dad-11d1-80b4-00c04fd430c8'"],
  ['FROM t WHERE id = 12345678-1234-1234-1234-123456789012', 'A UUID goes in single quotes'],
  ['FROM t PER PARTITION LIMIT 1', 'QUALIFY row_number()'],
])('gives a hint for %s', async (sql, hint) => {
  await expect(context.rs.sql(sql).collect()).rejects.toThrow(hint);
});

it('gives no hint for a misspelled name, or for a habit that is only quoted', async () => {
  const sql = 'SELECT "noet", \'`a` ALLOW FILTERING\' FROM t';
  await expect(context.rs.sql(sql).collect()).rejects.toThrow(/^[^\n]*"noet"[^\n]*$/);
});

it('keeps every character whole in a long CSV', async () => {
  const sql = "SELECT repeat('漢', 400000) AS ab FROM t WHERE k = 1";
  const { raw } = await openTerminal(['query', sql, '--format', 'csv'], { env }).ended();
  expect(raw.replace(/[^漢]/g, '')).toHaveLength(400_000);
});
