export interface Question {
  readonly title: string;
  readonly sql: string;
}

export const EXPLAINED: Question = {
  title: 'Hot readings by site, with the filter pushed to Cassandra',
  sql: 'SELECT site, count(*) AS readings, max(celsius) AS hottest FROM sensors.readings WHERE celsius > 25 GROUP BY site ORDER BY site',
};

/** Asked of the cluster, and then of its snapshot. */
export const BOTH_WAYS: Question = {
  title: 'All readings, grouped by a column that is no key',
  sql: 'SELECT site, count(*) AS readings, round(avg(celsius), 2) AS celsius, sum(kwh) AS kwh FROM sensors.readings GROUP BY site ORDER BY site',
};

export const QUESTIONS: readonly Question[] = [
  {
    title: "The books' average price",
    sql: 'SELECT count(*) AS books, avg(book_price) AS average_price FROM books_ks.books',
  },
  {
    title: 'The three dearest books',
    sql: 'SELECT book_name, book_price FROM books_ks.books ORDER BY book_price DESC LIMIT 3',
  },
  BOTH_WAYS,
  EXPLAINED,
];
