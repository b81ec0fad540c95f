import { beforeAll, describe, expect, it, vi } from 'vitest';
import { BOOKS } from '../../localstack/sample/sample-data.ts';
import { asc, avg, col, connect, count, countDistinct, desc, expr, max, min, sum, writetime } from '../../index.ts';
import { useKeyspace, where } from '../support/cassandra.ts';

const context = useKeyspace(
  'frames',
  `CREATE TABLE books (book_id text PRIMARY KEY, book_author text, book_name text, book_pub_year int, book_price float);
   CREATE TABLE sales (book_id text, day int, copies int, PRIMARY KEY (book_id, day));
   CREATE TABLE changing (k int PRIMARY KEY, v decimal);`,
);
let rs, books, sales;

beforeAll(async () => {
  ({ rs } = context);
  [books, sales] = [rs.table('frames.books'), rs.table('sales')];
  await rs.fromRows(BOOKS).saveTo('frames.books', { consistency: 'ALL', ttl: 10_000_000 });
  await rs
    .fromRows(
      [1, 2, 3].flatMap((day) => ['b00001', 'b00023', 'gone'].map((book_id) => ({ book_id, day, copies: day }))),
    )
    .saveTo('sales');
});

describe('the five books, written with consistency ALL and a TTL', () => {
  const FIGURES = { n: 5n, mean: 16.016000175476073, total: 80.08000087738037, least: 11.33, most: 22.45 };
  const TOP_THREE = [
    { book_name: 'A sign of four', book_price: 22.45 },
    { book_name: 'The adventures of Sherlock Holmes', book_price: 19.83 },
    { book_name: 'The memoirs of Sherlock Holmes', book_price: 14.22 },
  ];

  it('have that TTL', async () => {
    const { rows } = await context.admin.execute('SELECT ttl(book_price) AS left FROM books');
    expect(rows.map(({ left }) => Math.round(left / 10_000))).toEqual([1000, 1000, 1000, 1000, 1000]);
  });

  it("give their figures through the Frame's actions", async () => {
    const price = 'book_price';
    const [n, mean, total, least, most] = await Promise.all([
      books.count(),
      books.mean(price),
      books.sum(price),
      books.min(price),
      books.max(price),
    ]);
    expect({ n, mean, total, least, most }).toEqual({ ...FIGURES, n: 5 });
    const ranked = books.select('book_name', price).orderBy(desc(price)).zipWithIndex();
    expect(
      await ranked
        .filter(([, index]) => index < 3)
        .map(([row]) => row)
        .collect(),
    ).toEqual(TOP_THREE);
  });

  it('give them through agg', async () => {
    const price = col('book_price');
    const figures = books.agg(
      count().as('n'),
      avg(price).as('mean'),
      sum(price).as('total'),
      min(price).as('least'),
      max(price).as('most'),
    );
    expect(await figures.collect()).toEqual([FIGURES]);
    const dearest = books.groupBy('book_name').agg(max(price).as('book_price')).orderBy(desc('book_price')).limit(3);
    expect(await dearest.collect()).toEqual(TOP_THREE);
  });

  it('give them through SQL on a persisted view', async () => {
    (await books.persist()).createOrReplaceTempView('books_vw');
    const figures =
      'count(*) n, avg(book_price) mean, sum(book_price) total, min(book_price) least, max(book_price) most';
    expect(await rs.sql(`SELECT ${figures.replace(/\) (\w+)/g, ') AS $1')} FROM books_vw`).collect()).toEqual([
      FIGURES,
    ]);
    expect(
      await rs.sql('SELECT book_name, book_price FROM Books_VW ORDER BY book_price DESC LIMIT 3').collect(),
    ).toEqual(TOP_THREE);
  });
});

describe('a Frame', () => {
  it('is not changed by the Frames made from it', async () => {
    const old = books.filter('book_pub_year < ?', 1891);
    expect(await Promise.all([old.limit(1).count(), old.count(), books.count()])).toEqual([1, 2, 5]);
  });

  it.each([
    ['select', (frame) => frame.select('book_price')],
    ['filter', (frame) => frame.filter('book_price > 1')],
    ['orderBy', (frame) => frame.orderBy('book_price')],
    ['groupBy', (frame) => frame.groupBy('book_price').count()],
  ])('names a column that an earlier select dropped, in %s', async (_, use) => {
    await expect(use(books.select('book_id', 'book_name').select('book_name')).collect()).rejects.toMatchObject({
      code: 'UNKNOWN_NAME',
      message: expect.stringContaining('book_price'),
    });
  });

  it('applies its steps in the order given', async () => {
    const years = books.orderBy(asc('book_pub_year')).select('book_pub_year');
    const values = async (frame) => (await frame.collect()).flatMap(Object.values);
    expect(await values(years.limit(3).filter('book_pub_year > ? -- not the first?', 1887))).toEqual([1890, 1892]);
    expect(await values(years.filter('book_pub_year > ?', 1887).limit(3))).toEqual([1890, 1892, 1893]);
    expect(await values(years.limit(2).orderBy(desc('book_pub_year')))).toEqual([1890, 1887]);
    expect(await values(years.select(expr('? - book_pub_year', 1900).as('book_pub_year')).limit(2))).toEqual([13, 10]);
    expect(await years.first()).toEqual({ book_pub_year: 1887 });
    expect(await years.filter('false').first()).toBeUndefined();
  });

  it('finds the top rows in the scans, wherever select comes', async () => {
    expect(
      await books.orderBy(desc('book_price')).select('book_name').select('book_name').limit(3).explain(),
    ).toContain('its top rows');
  });

  it('groups, and drops repeats', async () => {
    expect(
      await sales.groupBy('day').agg(count(), sum('copies'), countDistinct('copies')).orderBy('day').first(),
    ).toEqual({
      day: 1,
      count: 3n,
      'sum(copies)': 3n,
      'count(DISTINCT copies)': 1n,
    });
    expect(await sales.select('day').distinct().count()).toBe(3);
  });

  it.each([
    ['inner', 6],
    ['left', 9],
    ['right', 9],
    ['full', 12],
    ['semi', 6],
    ['anti', 3],
  ])('makes the %s join', async (type, rows) => {
    expect(await sales.join(books, 'book_id', type).count()).toBe(rows);
  });

  it('joins on a condition, between Frames that are named', async () => {
    const pairs = sales
      .as('a')
      .join(sales.filter('day > ?', 2).as('b'), expr('a.book_id = b.book_id AND a.day + ? = b.day', 1));
    expect(
      await pairs
        .join(books, expr('a.book_id = books.book_id'))
        .select('a.day', 'book_pub_year')
        .orderBy('book_pub_year')
        .collect(),
    ).toEqual([
      { day: 2, book_pub_year: 1887 },
      { day: 2, book_pub_year: 1890 },
    ]);
  });

  it('reads write times after a filter', async () => {
    expect(await books.filter('book_pub_year > 1900').select(writetime('book_name')).collect()).toEqual([
      { 'writetime(book_name)': expect.any(BigInt) },
    ]);
  });

  it('tells its schema', async () => {
    expect(await sales.select('book_id', expr('copies / 2').as('half')).schema()).toEqual([
      { name: 'book_id', type: 'VARCHAR' },
      { name: 'half', type: 'DOUBLE' },
    ]);
  });

  it('shows a table, and says when there are more rows', async () => {
    const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
    await books.select('book_id', 'book_price').orderBy('book_id').show(1);
    const [[text]] = write.mock.calls;
    write.mockRestore();
    expect(text).toMatch(/│ book_id │ book_price │\n.*\n│ b00001 {2}│ {6}11\.33 │\n.*\nThere are more rows/);
  });
});

describe('views and snapshots', () => {
  it('keeps pushdown through a view', async () => {
    sales.filter('copies > ?', 1).select('book_id', 'copies').createOrReplaceTempView('big_sales');
    const query = rs.sql('SELECT sum(copies) AS n FROM big_sales WHERE book_id = ?', 'gone');
    expect(await query.explain()).toContain('WHERE "book_id" = ? AND "copies" > ?');
    expect(await query.collect()).toEqual([{ n: 5n }]);
  });

  it('lets a view be replaced by a query over itself', async () => {
    sales.createOrReplaceTempView('v');
    rs.sql('FROM v WHERE day = 1').createOrReplaceTempView('v');
    expect(await rs.table('v').count()).toBe(3);
    expect([rs.dropTempView('V'), rs.dropTempView('v')]).toEqual([true, false]);
  });

  it.each(['memory', 'disk'])(
    'reads nothing from Cassandra after persist at level %s, until unpersist',
    async (level) => {
      await context.admin.execute('TRUNCATE changing');
      const empty = await rs.table('changing').persist(level);
      await rs
        .fromRows([
          { k: 1, v: '0.125' },
          { k: 2, v: 7 },
        ])
        .saveTo('changing');
      const snapshot = await rs.table('changing').persist(level);
      await rs.fromRows([{ k: 3, v: 1 }]).saveTo('changing');

      expect([
        await empty.sum('v'),
        await snapshot.sum('v'),
        await snapshot.join(rs.table('changing'), 'k').count(),
      ]).toEqual([null, '7.125', 2]);
      expect(await snapshot.explain()).not.toContain('CQL');
      await snapshot.unpersist();
      expect(await snapshot.sum('v')).toBe('8.125');
    },
  );
});

it('refuses work after close, and an option that it does not know', async () => {
  const other = await connect(where);
  await other.close();
  await expect(other.sql('SELECT 1').collect()).rejects.toMatchObject({ code: 'CANCELLED' });
  await expect(connect({ host: 'x' })).rejects.toMatchObject({
    code: 'USAGE',
    message: expect.stringContaining('"host"'),
  });
});

it('counts distinct combinations of several columns, less those with a null', async () => {
  const counted = sales.agg(countDistinct('book_id', expr('nullif(day, ?)', 3)).as('n'));
  expect(await counted.first()).toEqual({ n: 6n });
});

it('joins a table to itself on a shared column', async () => {
  expect(await sales.select('book_id', 'day').join(sales.select('book_id', 'copies'), 'book_id').count()).toBe(27);
});
