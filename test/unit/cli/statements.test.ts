import { expect, it } from 'vitest';
import { onOneLine, Statements } from '../../../cli/shell/statements.ts';

it.each([
  ['SELECT 1; SELECT\n2;;', ['SELECT 1', 'SELECT\n2'], ''],
  [`SELECT ';', ";", $$;$$, $a$;$$$a$, E'\\';' /* ; */ -- ;\n;`, [expect.stringMatching(/^SELECT .* -- ;$/)], ''],
  ["SELECT 'a;\n.quit\nb", [], "SELECT 'a;\n.quit\nb\n"],
  ['/* a;\nb */ SELECT 1; -- done', ['SELECT 1'], ''],
  ['-- first\n.tables shop;\nexit', ['.tables shop', 'exit'], ''],
  ['SELECT t\n.k', [], 'SELECT t\n.k\n'],
])('ends the statements of %j only at a semicolon in code', (text, ended, open) => {
  const statements = new Statements();
  expect(text.split('\n').flatMap((line) => statements.add(line))).toEqual(ended);
  expect(statements.open).toBe(open);
});

it('puts a statement on one line only if that keeps its meaning', () => {
  expect(onOneLine("SELECT 'a  b' -- why\n  FROM t -- end")).toBe("SELECT 'a  b' FROM t");
  expect(onOneLine("SELECT 'a\nb'")).toBeUndefined();
});
