// Twenty reports on one table, of the kinds that a dashboard holds.
import type { Task } from './contender.ts';

const COLUMNS = 'l_returnflag, l_linestatus, l_quantity, l_extendedprice, l_discount, l_tax, l_shipdate, l_shipmode';
const REVENUE = 'l_extendedprice * (1 - l_discount)';
const MONTH = "strftime(l_shipdate, '%Y-%m')";
const YEAR = 'year(l_shipdate)';

interface Report {
  readonly values: string;
  readonly by?: string;
  readonly where?: string;
}

const REPORTS: readonly Report[] = [
  { values: `count(*), sum(${REVENUE})` },
  { values: 'min(l_shipdate), max(l_shipdate), min(l_extendedprice), max(l_extendedprice)' },
  {
    values: `sum(l_quantity), sum(${REVENUE} * (1 + l_tax)), avg(l_discount), count(*)`,
    by: 'l_returnflag, l_linestatus',
    where: "l_shipdate <= DATE '1998-09-02'",
  },
  {
    values: 'sum(l_extendedprice * l_discount)',
    where: `${YEAR} = 1994 AND l_discount BETWEEN 0.05 AND 0.07 AND l_quantity < 24`,
  },
  { values: `sum(${REVENUE})`, by: MONTH },
  { values: 'count(*), sum(l_extendedprice)', by: MONTH, where: "l_returnflag = 'R'" },
  { values: 'avg(l_quantity), max(l_quantity)', by: MONTH, where: "l_shipdate >= DATE '1997-01-01'" },
  { values: `sum(${REVENUE} * l_tax)`, by: YEAR },
  { values: "count(*) FILTER (l_returnflag = 'R'), count(*)", by: YEAR, where: "l_linestatus = 'F'" },
  { values: 'count(*), sum(l_quantity)', by: 'l_shipmode' },
  { values: `avg(${REVENUE})`, by: `l_shipmode, ${YEAR}`, where: "l_shipmode IN ('AIR', 'REG AIR')" },
  { values: 'count(*)', by: 'l_shipmode, l_returnflag', where: 'l_quantity >= 40' },
  { values: 'min(l_shipdate), max(l_shipdate)', by: 'l_linestatus' },
  { values: 'avg(l_extendedprice), avg(l_tax)', by: 'l_returnflag', where: 'l_discount = 0' },
  { values: 'count(*), avg(l_quantity)', by: 'l_discount' },
  { values: 'sum(l_extendedprice)', by: 'l_tax', where: "l_linestatus = 'O'" },
  { values: 'count(*), min(l_extendedprice), max(l_extendedprice)', by: 'l_quantity' },
  {
    values: `count(*), sum(${REVENUE})`,
    by: 'l_shipdate',
    where: "l_shipdate BETWEEN DATE '1995-03-01' AND DATE '1995-03-31'",
  },
  { values: 'count(*), avg(l_discount)', where: 'l_extendedprice > 80000' },
  {
    values: 'sum(CASE WHEN l_discount >= 0.08 THEN l_extendedprice ELSE 0 END), sum(l_extendedprice)',
    by: 'quarter(l_shipdate)',
    where: "l_shipmode <> 'MAIL'",
  },
];

function sqlOf({ values, by, where }: Report): string {
  return [
    `SELECT ${by ? `${by}, ` : ''}${values} FROM tpch.lineitem`,
    ...(where ? [`WHERE ${where}`] : []),
    ...(by ? [`GROUP BY ${by} ORDER BY ${by}`] : []),
  ].join(' ');
}

export const BATCH: Task = {
  name: 'batch',
  kind: 'batch',
  sql: `SELECT ${COLUMNS} FROM tpch.lineitem`,
  statements: REPORTS.map(sqlOf),
};
